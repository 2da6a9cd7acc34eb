"""Refuses a taper that does not fit its request."""

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.tapers import GivenTaper, OptimalTaper, Taper

MOST_OPTIMAL_CHANNELS = 4096


def refuse_unfit_taper(taper: Taper | None, tx_count: int, rx_count: int, free: bool = False) -> None:
    channels = tx_count * rx_count
    if isinstance(taper, GivenTaper) and len(taper.weights) != channels:
        raise InvalidRequestError.at(
            "/taper/weights",
            f"Give {channels} weights, not {len(taper.weights)}: one for each of the {tx_count} × {rx_count} "
            "channels, overlapping ones included, with all RX of the first TX first.",
        )
    if isinstance(taper, OptimalTaper) and taper.fit_positions and not free:
        raise InvalidRequestError.at(
            "/taper/fit_positions", "This needs a placement with a free side: remove it."
        )
    if isinstance(taper, OptimalTaper) and channels > MOST_OPTIMAL_CHANNELS:
        raise InvalidRequestError.at(
            "/taper/name",
            f"Optimal weights are found for up to {MOST_OPTIMAL_CHANNELS:,} channels, and these are "
            f'{channels:,}. Use a window, such as {{"name": "taylor"}}.',
        )


def optimal_taper_bytes(channels: int) -> int:
    """About the most memory that finding optimal weights takes, beyond that of the process."""
    return (40 << 20) + 50 * min(channels, MOST_OPTIMAL_CHANNELS) ** 2
