"""The rules of structure by their definitions, and requests that are known to have a layout."""

import itertools
import math

import numpy as np

from tests.core import truth

SIDES = ("tx", "rx")


def same(a, b, wavelength=1.0):
    return max(abs(a[0] - b[0]), abs(a[1] - b[1])) <= 0.005 * wavelength


def virtual(tx, rx):
    return [(a[0] + b[0], a[1] + b[1]) for a in tx for b in rx]


def longest_row(tx, rx, pitch=0.5, wavelength=1.0):
    channels = virtual(tx, rx)

    def filled(x, y, steps):
        return any(same((x + steps * pitch, y), each, wavelength) for each in channels)

    return max(next(steps for steps in itertools.count(1) if not filled(x, y, steps)) for x, y in channels)


def overlapping(tx, rx, wavelength=1.0):
    pairs = itertools.combinations(enumerate(virtual(tx, rx)), 2)
    return [(first, second) for (first, a), (second, b) in pairs if same(a, b, wavelength)]


def overlap_count(tx, rx, wavelength=1.0):
    return len({second for _, second in overlapping(tx, rx, wavelength)})


def is_linked(tx, rx, wavelength=1.0):
    links, reached = [{a // len(rx), b // len(rx)} for a, b in overlapping(tx, rx, wavelength)], {0}
    for _ in tx:
        reached = reached.union(*(link for link in links if link & reached))
    return len(reached) == len(tx)


def is_made_of(points, module, wavelength=1.0):
    """By trying each part that the first point could play in its copy."""
    for own in module if len(points) else ():
        copy = np.add(points[0], np.subtract(module, own))
        left = [point for point in points if not any(same(point, each, wavelength) for each in copy)]
        if len(left) == len(points) - len(module) and is_made_of(left, module, wavelength):
            return True
    return not len(points)


def is_near(points, start, max_move):
    near = [[math.dist(point, each) <= max_move + 1e-8 for each in start] for point in points]
    orders = itertools.permutations(range(len(start)))
    return any(all(row[entry] for row, entry in zip(near, order, strict=True)) for order in orders)


def keeps(request, tx, rx):
    structure, wavelength = request.get("structure", {}), truth.wavelength(request)
    for name, points in zip(SIDES, (tx, rx), strict=True):
        side = request[name]
        if "module" in side and not is_made_of(points, side["module"], wavelength):
            return False
        if (
            "start" in side
            and "max_move" in request
            and not is_near(points, side["start"], request["max_move"])
        ):
            return False
        if "lattice" in structure and not {"grid", "candidates"} & side.keys():
            steps = np.subtract(points, points[0]) / structure["lattice"]
            if np.abs(steps - steps.round()).max() > 1e-6:
                return False
    pitch = structure.get("row_pitch", wavelength / 2)
    return (
        ("overlaps" not in structure or overlap_count(tx, rx, wavelength) >= structure["overlaps"])
        and (not structure.get("linked_tx") or is_linked(tx, rx, wavelength))
        and (
            "filled_row" not in structure or longest_row(tx, rx, pitch, wavelength) >= structure["filled_row"]
        )
    )


def planted(rng, sited=(), grid=(7, 1), counts=(3, 4)):
    """A request that a random layout on this grid of half wavelengths keeps. Sides not `sited` are free."""
    request, layout = {"structure": {}}, []
    for name, count, bottom in zip(SIDES, counts, (0.0, grid[1] / 2 + 0.5), strict=True):
        side = request[name] = {"count": count}
        nodes = truth.sites({name: {"grid": list(grid), "origin": (0, bottom)}}, name)
        module = [(0.0, 0.0)]
        if count % 2 == 0 and rng.random() < 0.3:
            module = side["module"] = [
                (0.0, 0.0),
                (int(rng.integers(1, 3)) / 2, int(rng.integers(min(grid[1], 2))) / 2),
            ]
        points = []
        while len(set(points) & set(nodes)) < count:
            points = virtual(rng.choice(nodes, count // len(module)).tolist(), module)
        layout.append(points)
        top = bottom + (grid[1] - 1) / 2
        side |= (
            {"grid": list(grid), "origin": (0, bottom)}
            if name in sited
            else {"area": {"x": (0, (grid[0] - 1) / 2), "y": (bottom, top)}}
        )
        side |= ({}, {"min_spacing": 0.5}, {"element_size": (0.45, 0.45)})[rng.integers(3)]
        if rng.random() < 0.25:
            side["fixed"] = points[: rng.integers(1, count + 1)]
    wishes = {
        "filled_row": longest_row(*layout),
        "overlaps": overlap_count(*layout),
        "linked_tx": is_linked(*layout),
    }
    request["structure"] = {rule: value for rule, value in wishes.items() if rng.random() < 0.6}
    if len(sited) < 2 and rng.random() < 0.25:
        request["structure"]["lattice"] = 0.5
    if rng.random() < 0.25:
        request["max_move"] = 0.8
        for name, points in zip(SIDES, layout, strict=True):
            request[name]["start"] = (
                points + rng.integers(-1, 2, (len(points), 2)) * (0.5, 0) * (rng.random() < 0.5)
            ).tolist()
    if rng.random() < 0.3:
        apart = np.abs(np.array(layout[0])[:, None] - layout[1]).reshape(-1, 2)
        request["min_tx_rx_spacing"] = [1.0, float(apart[apart[:, 0] < 1, 1].min(initial=9))]
    if rng.random() < 0.25:
        request["chips"] = [{"at": (x, 0.5), "tx": counts[0] - 1, "rx": counts[1] - 1} for x in (0, 3)]
    return request | {"seed": int(rng.integers(100))}
