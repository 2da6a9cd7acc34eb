// The things on a board, and how they move. Each is known by its pointer in the draft.
// A box is [left, bottom, right, top]. The draft may be half typed, so what cannot be drawn is left out.

import { listOf, setAt, valueAt } from "./draft.js";
import { isPair, SIDES, wavelengthOf } from "./requests.js";

const MOST_SITES = 20000;

export const tidy = (value) => Number(value.toPrecision(12));
export const centreOf = ([left, bottom, right, top]) => [tidy((left + right) / 2), tidy((bottom + top) / 2)];
export const sizeOf = ([left, bottom, right, top]) => [tidy(right - left), tidy(top - bottom)];
export const holds = (box, [x, y]) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3];
const around = ([x, y], [width, height]) => [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function rectangle(centre, size) {
  const [left, bottom, right, top] = around(centre, size).map(tidy);
  return { x: [left, right], y: [bottom, top] };
}

export function boxAround(points) {
  const end = (pick, axis) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]);
  return points.length ? [end(Math.min, 0), end(Math.min, 1), end(Math.max, 0), end(Math.max, 1)] : null;
}

// Of a shape, or of a chip.
export function boxOf(shape) {
  if (!shape) return null;
  if (isPair(shape.at)) return around(shape.at, isPair(shape.size) ? shape.size : [0, 0]);
  if (isPair(shape.centre) && shape.radius > 0)
    return around(shape.centre, [2 * shape.radius, 2 * shape.radius]);
  if (isPair(shape.x) && isPair(shape.y)) return boxAround([0, 1].map((end) => [shape.x[end], shape.y[end]]));
  return listOf(shape.polygon).every(isPair) ? boxAround(listOf(shape.polygon)) : null;
}

export function shifted(shape, by) {
  const point = (at) => at.map((value, axis) => tidy(value + by[axis]));
  if (shape.at) return { ...shape, at: point(shape.at) };
  if (shape.centre) return { ...shape, centre: point(shape.centre) };
  if (shape.polygon) return { polygon: shape.polygon.map(point) };
  return { x: shape.x.map((x) => tidy(x + by[0])), y: shape.y.map((y) => tidy(y + by[1])) };
}

export const chipName = (chip, index) => String(chip?.name ?? `U${index + 1}`);

// The [x, y] of each site of a side. Of a very fine grid, only the corners.
export function sitesOf(draft, side) {
  const { grid, pitch, origin, candidates } = draft[side] ?? {};
  if (grid == null) return listOf(candidates).filter(isPair);
  const [nx, ny = 1] = [grid].flat();
  const [px, py = px] = [pitch ?? wavelengthOf(draft) / 2].flat();
  const [x, y] = isPair(origin) ? origin : [0, 0];
  if (![nx, ny, px, py].every((value) => value > 0)) return [];
  const along = (count) =>
    nx * ny > MOST_SITES ? [0, count - 1] : Array.from({ length: count }, (_, index) => index);
  return along(ny).flatMap((iy) => along(nx).map((ix) => [x + ix * px, y + iy * py]));
}

export function nearestSite(draft, side, point) {
  const { grid, pitch, origin } = draft[side];
  if (grid == null) {
    const closer = (best, site) => (best && distance(best, point) <= distance(site, point) ? best : site);
    return sitesOf(draft, side).reduce(closer, null);
  }
  const [nx, ny = 1] = [grid].flat();
  const [px, py = px] = [pitch ?? wavelengthOf(draft) / 2].flat();
  const along = (value, start, count, step) =>
    start + step * Math.min(Math.max(Math.round((value - start) / step), 0), count - 1);
  const site = [along(point[0], origin?.[0] ?? 0, nx, px), along(point[1], origin?.[1] ?? 0, ny, py)];
  return isPair(site) ? site : null;
}

// Those of the layout, then any fixed elements that it lacks. `pin` is the place in `fixed`, or -1.
function antennasOf(draft, side) {
  const { positions, fixed, element_size } = draft[side] ?? {};
  const size = isPair(element_size) ? element_size : [0, 0];
  const slack = (wavelengthOf(draft) || 1) * 1e-3;
  const find = (points, at) =>
    listOf(points).findIndex((each) => isPair(each) && distance(each, at) <= slack);
  const antenna = (at, pointer, label, rest) =>
    isPair(at) ? { type: "antenna", side, at, box: around(at, size), pointer, label, ...rest } : [];
  const name = side.toUpperCase();
  return [
    ...listOf(positions).flatMap((at, index) =>
      antenna(at, `/${side}/positions/${index}`, name + index, { index, pin: isPair(at) && find(fixed, at) }),
    ),
    ...listOf(fixed).flatMap((at, pin) =>
      isPair(at) && find(positions, at) < 0 ? antenna(at, `/${side}/fixed/${pin}`, name, { pin }) : [],
    ),
  ];
}

// In the order of drawing.
export function partsOf(draft) {
  const part = (type, pointer, label, side) => {
    const shape = valueAt(draft, pointer);
    const box = boxOf(shape);
    return box ? { type, pointer, label, side, shape, box, at: centreOf(box) } : [];
  };
  return [
    part("board", "/board", "Board"),
    ...SIDES.map((side) => part("area", `/${side}/area`, `${side.toUpperCase()} area`, side)),
    ...listOf(draft.keep_out).map((_, index) => part("keep-out", `/keep_out/${index}`, `Keep-out ${index}`)),
    ...listOf(draft.chips).map((chip, index) => part("chip", `/chips/${index}`, chipName(chip, index))),
    ...SIDES.map((side) => antennasOf(draft, side)),
  ].flat();
}

export const partAt = (draft, pointer) => partsOf(draft).find((part) => part.pointer === pointer);

// With room for a footprint wherever one may go, so that the view stands still while antennas are placed.
export function extentOf(draft) {
  const corners = (box) => (box ? [box.slice(0, 2), box.slice(2)] : []);
  const rooms = SIDES.flatMap((side) => {
    const { area, element_size } = draft[side] ?? {};
    const centres = [boxAround(sitesOf(draft, side)), !draft.board && boxOf(area)].flatMap(corners);
    return centres.map((at) => around(at, isPair(element_size) ? element_size : [0, 0]));
  });
  return boxAround([...partsOf(draft).map(({ box }) => box), ...rooms].flatMap(corners));
}

// An antenna takes its pin along.
export function move(draft, part, to) {
  if (part.shape)
    return setAt(draft, part.pointer, shifted(part.shape, [to[0] - part.at[0], to[1] - part.at[1]]));
  setAt(draft, part.pointer, to);
  if (part.pin >= 0) draft[part.side].fixed[part.pin] = [...to];
}

export function togglePin(draft, { side, pin, at }) {
  if (pin >= 0) draft[side].fixed.splice(pin, 1);
  else draft[side].fixed = [...listOf(draft[side].fixed), [...at]];
}

// The points by which a part is resized. `to` gives its shape with that point dragged elsewhere.
export function handlesOf({ type, shape, box, at }) {
  if (!shape) return [];
  const rim = (name, angle) => ({
    at: [at[0] + shape[name] * Math.cos(angle), at[1] + shape[name] * Math.sin(angle)],
    to: (point, grain) => ({
      ...shape,
      [name]: tidy(Math.max(Math.round(distance(point, at) / grain), 1) * grain),
    }),
  });
  if (shape.radius) return [rim("radius", 0)];
  if (shape.polygon) {
    const corners = shape.polygon.length <= 24 ? shape.polygon : [];
    return corners.map((corner, index) => ({
      at: corner,
      to: (point) => ({ polygon: corners.with(index, point) }),
    }));
  }
  const corner = ([x, y]) => ({
    at: [box[x], box[y]],
    to(point, grain) {
      const dragged = boxAround([point, [box[2 - x], box[4 - y]]]);
      const size = sizeOf(dragged).map((length) => Math.max(length, type === "area" ? 0 : grain));
      return type === "chip" ? { ...shape, at: centreOf(dragged), size } : rectangle(centreOf(dragged), size);
    },
  });
  const corners =
    type === "chip" && !shape.size ? [] : [0, 2].flatMap((x) => [1, 3].map((y) => corner([x, y])));
  return shape.max_feed > 0 ? [...corners, rim("max_feed", Math.PI / 2)] : corners;
}
