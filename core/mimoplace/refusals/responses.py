"""Responses that cannot give the figures of their layout."""

from typing import NoReturn

from mimoplace.arrays import Floats
from mimoplace.refusals import refuse
from mimoplace.schema.responses import Responses

MOST_SAMPLES = 1_000_000
_MOST_WORK = 2e11  # about a minute and a half


def refuse_uncovered_view(side: str, given: Responses, half_deg: Floats) -> None:
    if half_deg[1] and given.elevation_deg is None:
        refuse(
            f"/{side}/responses/elevation_deg",
            f"The field of view reaches ±{half_deg[1]:g}° in elevation, and these responses have only the "
            "azimuth cut. Add elevations, or give fov_deg, in the objective too, as one number.",
        )
    for name, angles, half in zip(
        ("azimuth", "elevation"), (given.azimuth_deg, given.elevation_deg), half_deg, strict=True
    ):
        if angles and (min(angles) > -half + 1e-6 or max(angles) < half - 1e-6):
            refuse(
                f"/{side}/responses/{name}_deg",
                f"These reach from {min(angles):g}° to {max(angles):g}°, and the field of view is ±{half:g}° "
                f"in {name}. Cover all of it, with angles from broadside, or give a narrower fov_deg.",
            )


def refuse_null_at_broadside(side: str, element: int, level_db: float) -> NoReturn:
    refuse(
        f"/{side}/responses/gain_db/{element}",
        f"At broadside this element is {-level_db:.0f} dB or more below its peak, so it cannot be calibrated "
        "there. Check that the angles count from broadside, and that the gains are co-polar.",
    )


def refuse_unknown_reference(side: str, share: int, fits: bool, clear: bool) -> None:
    if not (fits and clear and abs(share) <= 1):
        refuse(
            f"/{side}/responses/phase_deg",
            "These phases do not fit the positions: neither about each element, nor about a common origin "
            "with either sign. Check the order of the elements, the unit, the frequency and which axis is "
            'azimuth. If all is right, set phase_reference to "element" or "origin".',
        )


def refuse_vast_responses(samples: int) -> None:
    if samples > MOST_SAMPLES:
        refuse(
            "",
            f"The responses have {samples:,} samples, of all elements, and may have {MOST_SAMPLES:,}. "
            "Leave out the angles beyond the field of view, or use a coarser step.",
        )


def refuse_vast_search(pairs: int, terms: int) -> None:
    if pairs * (terms + 60) > _MOST_WORK:
        refuse(
            "",
            f"With these responses and so wide an array, {pairs:.2g} pairs of directions would have to be "
            "compared, which is too many. Use a narrower fov_deg, one number for the azimuth cut alone, "
            "smoother or coarser responses, or no taper.",
        )
