"""Random boards with shapes, chips and free sides, and their rules as shapely and brute force state them."""

import itertools
import math

import numpy as np
import shapely

from tests.core import truth

SLACK = 1e-8


def geometry(shape):
    if "polygon" in shape:
        return shapely.Polygon(shape["polygon"])
    (left, right), (bottom, top) = shape["x"], shape["y"]
    return shapely.MultiPoint([(left, bottom), (right, bottom), (right, top), (left, top)]).convex_hull


def footprint(request, name, point, shrunk=0.0):
    if not (size := request[name].get("element_size")):
        return shapely.Point(point)
    half = np.divide(size, 2) - shrunk
    return shapely.box(*(point - half), *(point + half))


def is_within(part, shape):
    if "radius" in shape:
        return all(
            math.dist(xy, shape["centre"]) <= shape["radius"] + SLACK for xy in shapely.get_coordinates(part)
        )
    return geometry(shape).buffer(SLACK).covers(part)


def is_clear(part, shape):
    if "radius" in shape:
        return part.distance(shapely.Point(shape["centre"])) >= shape["radius"] - SLACK
    return not geometry(shape).buffer(-SLACK).intersects(part)


def keep_outs(request):
    bodies = [
        {
            axis: [chip["at"][i] - chip["size"][i] / 2, chip["at"][i] + chip["size"][i] / 2]
            for i, axis in enumerate("xy")
        }
        for chip in request.get("chips", ())
        if "size" in chip
    ]
    return [*request.get("keep_out", ()), *bodies]


def keeps_the_shapes(request, name, point):
    own = footprint(request, name, np.array(point))
    return (
        ("board" not in request or is_within(own, request["board"]))
        and ("area" not in request[name] or is_within(shapely.Point(point), request[name]["area"]))
        and all(is_clear(own, shape) for shape in keep_outs(request))
    )


def least_feed(request, name, points):
    """The least total length of any assignment of chips, by trying them all; infinite if there is none."""
    chips = request["chips"]
    options = [
        [
            (n, length)
            for n, chip in enumerate(chips)
            if (length := math.dist(point, chip["at"])) <= chip.get("max_feed", math.inf) + SLACK
        ]
        for point in points
    ]
    return min(
        (
            sum(length for _, length in choice)
            for choice in itertools.product(*options)
            if all(sum(n == m for m, _ in choice) <= chip[name] for n, chip in enumerate(chips))
        ),
        default=math.inf,
    )


def side_is_legal(request, name, points):
    return (
        truth.side_is_legal({name: request[name]}, name, points)
        and all(keeps_the_shapes(request, name, point) for point in points)
        and ("chips" not in request or least_feed(request, name, points) < math.inf)
    )


def assert_legal(request, result):
    assert truth.sides_agree(request, result.tx.positions, result.rx.positions)
    for name in ("tx", "rx"):
        side, placed = request[name], getattr(result, name)
        assert truth.side_is_legal({name: side}, name, placed.positions)
        assert all(keeps_the_shapes(request, name, point) for point in placed.positions)
        if "grid" in side or "candidates" in side:
            assert np.allclose(
                placed.positions, np.array(truth.sites(request, name))[placed.indices], atol=1e-9
            )
        else:
            assert placed.indices is None
            assert all(tuple(point) in placed.positions for point in side.get("fixed", ()))
        chips = request.get("chips")
        assert (placed.chips is None) == (chips is None)
        for number, chip in enumerate(chips or ()):
            fed = [
                math.dist(xy, chip["at"])
                for xy, own in zip(placed.positions, placed.chips, strict=True)
                if own == number
            ]
            assert len(fed) <= chip[name]
            assert max(fed, default=0) <= chip.get("max_feed", math.inf) + SLACK
            assert np.allclose(
                fed, np.compress(np.equal(placed.chips, number), placed.feed_lengths), atol=1e-12
            )
        if chips and side["count"] <= 6:
            assert math.isclose(sum(placed.feed_lengths), least_feed(request, name, placed.positions))


def random_shape(rng, centre, radius):
    kind = rng.integers(3)
    if kind == 0:
        return {"centre": list(centre), "radius": radius}
    if kind == 1:
        half = radius * rng.uniform(0.6, 1, 2)
        return {axis: [centre[i] - half[i], centre[i] + half[i]] for i, axis in enumerate("xy")}
    corners = int(rng.integers(5, 12))
    angle = 2 * np.pi * (np.arange(corners) + rng.uniform(0, 0.8, corners)) / corners
    star = centre + radius * rng.uniform(0.55, 1.3, (corners, 1)) * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )
    return {"polygon": star[:: rng.choice([1, -1])].tolist()}


def random_request(rng, sited=()):
    """A small board in millimetres, where a wavelength is 5. The sides named in `sited` get a few sites."""
    centre = rng.uniform(-50, 50, 2)
    request = {"unit": "mm", "frequency_hz": 60e9, "board": random_shape(rng, centre, 16.0)}
    request["keep_out"] = [
        random_shape(rng, centre + rng.uniform(-12, 12, 2), 3.0) for _ in range(rng.integers(3))
    ]
    if rng.random() < 0.6:
        request["chips"] = [
            {
                "at": (centre + rng.uniform(-6, 6, 2)).tolist(),
                "tx": 2,
                "rx": 2,
                "max_feed": rng.uniform(8, 14),
            }
            | ({"size": [4, 3]} if rng.random() < 0.5 else {})
            for _ in range(rng.integers(2, 4))
        ]
    if rng.random() < 0.4:
        request["min_tx_rx_spacing"] = 3
    for name in ("tx", "rx"):
        side = request[name] = {"count": 3 if sited else int(rng.integers(2, 5))}
        if rng.random() < 0.6:
            side["element_size"] = [2, rng.uniform(1, 4)]
        if rng.random() < 0.4:
            side["min_spacing"] = rng.uniform(1, 4)
        if rng.random() < 0.4:
            side["pattern"] = {"beamwidth_deg": [rng.uniform(40, 100), rng.uniform(25, 60)]}
        if name in sited:
            side["candidates"] = (centre + rng.uniform(-11, 11, (11, 2))).tolist()
        elif rng.random() < 0.2:
            side["area"] = {"x": [centre[0] - 15, centre[0] + 15], "y": [centre[1] + 2.1] * 2}
        elif rng.random() < 0.3:
            side["area"] = random_shape(rng, centre + rng.uniform(-3, 3, 2), 12.0)
        if rng.random() < 0.3:
            spots = side.get("candidates") or (centre + rng.uniform(-8, 8, (20, 2))).tolist()
            side["fixed"] = [xy for xy in spots if keeps_the_shapes(request, name, xy)][:1]
    planar = {
        "fov_deg": [40, 20],
        "resolution_deg": [18, 20],
        "fov_shape": str(rng.choice(["box", "ellipse"])),
    }
    view = planar if rng.random() < 0.6 else {"fov_deg": 45, "resolution_deg": 12}
    return {**request, "objective": {"name": "sidelobe", **view}, "seed": int(rng.integers(100))}
