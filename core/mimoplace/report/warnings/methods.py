"""Warnings about how a method fared."""

from mimoplace.methods.monitor import Setback

SETBACKS = {
    Setback.INACCURATE_CONE: (
        "The cone solver did not reach its accuracy in some rounds. The layout is legal and its "
        "coherence is true, but the method may have done worse than it can."
    ),
    Setback.CROWDED_DRAWS: (
        "The spacing rules left no room for some draws, and a plain packing stood in for them. "
        "Method search copes better with a crowded board."
    ),
}
