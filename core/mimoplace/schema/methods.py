"""The placement methods and their options."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mimoplace.schema.base import NUMERIC, Count, Model, Seconds

Backend = Literal["scs", "cvxpy"]
MethodName = Literal["diap", "riap", "search", "exact"]


class Auto(Model):
    """`exact` where that is cheap, else `search` with a budget scaled to the problem."""

    name: Literal["auto"] = "auto"


class Diap(Model):
    """Deterministic iterative antenna placement (Eisele et al., Algorithm 1)."""

    name: Literal["diap"] = "diap"
    p: Annotated[float, Field(gt=0), NUMERIC] = 0.33
    """Weight eliminated from each side in a round. Smaller is slower and slightly better."""
    restarts: Count = 1
    """Runs from different random starts; the best is kept."""
    backend: Backend = "scs"
    """`scs` calls the cone solver directly; `cvxpy` is the slower, readable formulation."""


class Riap(Model):
    """Randomized iterative antenna placement: optimise probabilities, then draw from them."""

    name: Literal["riap"] = "riap"
    draws: Count = 1
    """Placements drawn; the best is kept. More than one is the paper's expurgation."""
    start: Literal["binary", "continuous"] = "binary"
    """The first TX weights: a random placement, as for DIAP, or uniform random fractions."""
    tolerance: Annotated[float, Field(gt=0, lt=1), NUMERIC] = 1e-2
    """The alternation ends when a round lowers the relaxed coherence by less than this fraction."""
    max_iterations: Count = 30
    """Most rounds of the alternation."""
    backend: Backend = "scs"
    """`scs` calls the cone solver directly; `cvxpy` is the slower, readable formulation."""


class Search(Model):
    """Compiled local search. With no budget it takes the one that `auto` would."""

    name: Literal["search"] = "search"
    moves: Annotated[int, Field(ge=1, le=10**15), NUMERIC] | None = None
    """Candidate moves to score, over all threads. The same request gives the same placement on the same
    kind of processor, unless the search is interrupted."""
    seconds: Seconds | None = None
    """Wall-clock time to search for. Not repeatable."""
    threads: Annotated[int, Field(ge=1, le=64), NUMERIC] = 1
    """Searches run side by side. A worker with fewer cores runs them in turns, with the same result."""

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.moves is not None and self.seconds is not None:
            raise ValueError("Give moves or seconds, not both. time_limit_s caps a budget of moves.")
        return self


class Exact(Model):
    """Proves the optimum, or refuses a problem that is too large."""

    name: Literal["exact"] = "exact"


Method = Annotated[Auto | Diap | Riap | Search | Exact, Field(discriminator="name")]
