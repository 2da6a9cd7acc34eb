"""Long searches on the paper's grid. Writes each request and its placement to docs/records.json.

`make bench-records ARGS="9 10"` runs only those sizes again.
"""

import json
import sys

import mimoplace
from benchmarks.common import ROOT, publish, read_json, square, table

MOVES = 10**10


def main() -> None:
    reference = read_json("benchmarks/data/plain-tabu.json")["paper_grid"]
    path = ROOT / "docs" / "records.json"
    records = {record["request"]["tx"]["count"]: record for record in read_json("docs/records.json")}
    for count in map(int, sys.argv[1:] or range(5, 15)):
        request = square(count, method={"name": "search", "moves": MOVES}, seed=0)
        result = mimoplace.place(request)
        records[count] = {"request": request, "tx": result.tx.indices, "rx": result.rx.indices}
        records[count] |= result.model_dump(include={"coherence", "off_grid_coherence", "version"})
        lines = ",\n".join(json.dumps(record) for _, record in sorted(records.items()))
        path.write_text(f"[\n{lines}\n]\n")

    rows = [
        [
            count,
            f"{record['coherence']:.5f}",
            f"{round(record['coherence'], 5) / reference[str(count)] - 1:+.2%}",
            f"{record['off_grid_coherence']:.3f}",
            *(" ".join(map(str, record[side])) for side in ("tx", "rx")),
        ]
        for count, record in sorted(records.items())
    ]
    header = ["M = N", "Coherence", "Against plain tabu", "Off the grid", "TX sites", "RX sites"]
    publish("benchmarks.md", "records", table(header, rows))


if __name__ == "__main__":
    main()
