"""Warnings about requirements whose verdict may not be the one that was meant."""

from collections.abc import Iterator, Sequence

from mimoplace.schema.requirements import Requirement

_MORE_IS_BETTER = ("unambiguous_fov_deg", "distinct_virtual_count")


def about_requirements(held: Sequence[Requirement]) -> Iterator[str]:
    for each in held:
        if each.name in _MORE_IS_BETTER:
            yield (
                f"Like every requirement, {each.name} is an upper limit, so a worse layout meets it too. "
                "To rule out ambiguities, limit peak_sidelobe_db or ghost_db."
            )
        if _lacks_figure(each):
            yield (
                f"The requirement on {each.name} counts as missed, since that figure is null: "
                "this layout has none, or there was no time for it. In a pair, a limit of null skips an axis."
            )


def _lacks_figure(each: Requirement) -> bool:
    if isinstance(each.value, tuple) and isinstance(each.limit, tuple):
        return any(
            value is None and limit is not None for value, limit in zip(each.value, each.limit, strict=True)
        )
    return each.value is None
