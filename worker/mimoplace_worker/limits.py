"""Refuses a request that is larger than the settings allow, by arithmetic alone."""

import math

from mimoplace.errors import InvalidRequestError
from mimoplace.problem.size import estimate_size
from mimoplace.schema.objectives import CoherenceObjective
from mimoplace.schema.placement import PlacementRequest
from mimoplace_worker.settings import ENV_PREFIX, Settings


def enforce(settings: Settings, limit: str, amount: int, what: str, pointer: str, fix: str) -> None:
    """Raises `InvalidRequestError` at `pointer` if `amount` is above the setting named `limit`."""
    most = getattr(settings, limit)
    if amount > most:
        raise InvalidRequestError.at(
            pointer,
            f"That is {amount:,} {what}, and this server allows {most:,}. "
            f"{fix}, or have {ENV_PREFIX}{limit.upper()} raised.",
        )


def check_placement(request: PlacementRequest, settings: Settings) -> None:
    """The limits on a placement."""
    for name, side in (("tx", request.tx), ("rx", request.rx)):
        sites = f"/{name}/candidates" if side.grid is None else f"/{name}/grid"
        enforce(settings, "max_sites", side.site_count, "sites", sites, "Offer fewer")
        enforce(settings, "max_count", side.count, "elements", f"/{name}/count", "Place fewer")
    enforce(settings, "max_keep_outs", len(request.keep_out), "keep-outs", "/keep_out", "Merge some")
    channels = request.tx.count * request.rx.count
    enforce(settings, "max_channels", channels, "virtual channels", "/rx/count", "Place fewer elements")
    if isinstance(request.objective, CoherenceObjective):
        directions = request.objective.directions or 0
        enforce(settings, "max_directions", directions, "directions", "/objective/directions", "Use fewer")
    megabytes = math.ceil(estimate_size(request).memory_bytes / 2**20)
    smaller = "Use fewer sites or directions, or a smaller aperture or field of view"
    enforce(settings, "max_memory_mb", megabytes, "MiB of memory, by estimate", "", smaller)
