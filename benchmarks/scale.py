"""How the time and memory of every method grow from 100 to 1,000 sites a side."""

import mimoplace
from benchmarks.common import isolated, machine, publish, square, table

GRIDS = (100, 300, 1000)
CASES = [("diap", 7), ("riap", 7), ("search", 7), ("exact", 3)]


def cell(name: str, count: int, grid: int) -> str:
    try:
        result, megabytes = isolated(square(count, grid, method={"name": name}))
    except mimoplace.InvalidRequestError:
        return "refused"
    return f"{result.seconds:.2f} s, {megabytes:.0f} MiB, {result.coherence:.3f}"


def main() -> None:
    rows = [[f"`{name}`", count, *(cell(name, count, grid) for grid in GRIDS)] for name, count in CASES]
    text = table(["Method", "M = N", *(f"{grid:,} sites" for grid in GRIDS)], rows)
    publish("benchmarks.md", "scale", f"{text}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
