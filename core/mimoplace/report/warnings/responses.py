"""Warnings about the elements' responses, and about what they do to the beam."""

from collections.abc import Iterator, Sequence

from mimoplace.analysis.built.array import BuiltArray
from mimoplace.analysis.built.reference import Reference
from mimoplace.report.warnings.files import listed
from mimoplace.schema.evaluation import EvaluationRequest
from mimoplace.schema.responses import AsBuilt

_LONG_STEP_DEG = 90
_WEAK_NEPERS = 2.3  # 20 dB
_FOUND = {
    0: "to be referred to each element already",
    1: "to be referred to a common origin",
    -1: "to be referred to a common origin with the opposite sign, or to a mirrored layout",
    -2: "to have had that of each position taken out with the wrong sign",
    2: "to have had that of each position added, not taken out",
}


def about_responses(request: EvaluationRequest, array: BuiltArray) -> Iterator[str]:
    for side, samples in zip(("tx", "rx"), array.samples, strict=True):
        name = side.upper()
        if samples is None:
            yield f"The {name} elements have no responses, so as_built takes them to be ideal."
            continue
        if len(getattr(request, side).positions) > 1:
            yield from about_reference(
                name, getattr(request, side).responses.phase_reference, samples.reference
            )
        if samples.longest_step_deg > _LONG_STEP_DEG:
            yield (
                f"The phase of one {name} response turns by {samples.longest_step_deg:.0f}° between two "
                "samples, so as_built is a guess there. Use a finer step, or check their reference."
            )
        levels = samples.logs.real.mean(axis=(0, 1))
        if levels.max() - levels.min() > _WEAK_NEPERS:
            yield (
                f"{name}{levels.argmin()} is more than 20 dB weaker than {name}{levels.argmax()}. "
                "Calibration evens that out in as_built, but would raise its noise as much. Check its feed."
            )


def about_reference(name: str, stated: str, found: Reference) -> Iterator[str]:
    """`stated` is the `phase_reference` of the side of this `name`."""
    if stated == "auto":
        done = {
            0: "so their sign cannot be checked against the positions. A longer path must give a lower phase",
            1: "and agree with the positions, whose phase was taken out",
            -1: "so they were negated, and the positions' phase taken out. Check that +x is +azimuth",
        }
        yield f"The {name} phases were found {_FOUND[found.share]}, {done[found.share]}."
    elif found.clear and found.share != (stated == "origin"):
        fix = 'Set phase_reference to "auto"' if abs(found.share) <= 1 else "Mend them"
        yield (
            f"The {name} phases are taken as referred to the {stated}, but seem {_FOUND[found.share]}. "
            f"If so, as_built is wrong. {fix}; a position has the phase +360° (x u + y v)."
        )
    elif not found.fits:
        yield (
            f"The {name} phases do not fit the positions, so as_built may be wrong. Check their reference "
            "and sign, the elements' order, the unit, the frequency and which axis is azimuth."
        )


def about_false_peak(built: AsBuilt | None) -> Iterator[str]:
    if built and built.false_peak:
        yield (
            "Calibrated at broadside only, some targets in view peak on another lobe than their own, up to "
            f"{built.max_angle_error_deg:.1f}° away. Calibrate across the view, or lower the sidelobes."
        )


def met_only_if_ideal(name: str, value: float) -> str:
    return (
        f"The requirement on {name} is met, but judges ideal elements. With their responses the figure is "
        f"{value:.3g}, which would miss it. To judge that, limit as_built.{name}."
    )


def thinned(step_deg: float) -> str:
    return (
        f"The far fields were read every {step_deg:.2g}°, to keep the request small. For a finer step, give "
        "a narrower fov_deg."
    )


def files_left_out(names: Sequence[str]) -> str:
    return f"These files hold no far field with its phase, and were left out: {listed(names)}."


def no_roles(names: Sequence[str]) -> str:
    return (
        f"No names tell TX from RX, so all are taken as RX, in this order: {listed(names)}. Or else "
        "list them with the options tx and rx."
    )
