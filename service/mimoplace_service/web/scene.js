// Draws a draft to scale, in pixels. A view is {width, height, centre, scale}; y runs upwards on the board.

import { svg } from "./dom.js";
import { pinsOf, portsOf } from "./feeds.js";
import { centreOf, handlesOf, partsOf, sitesOf, sizeOf, tidy } from "./parts.js";
import { SIDES, unitOf, wavelengthOf } from "./requests.js";

const [LEFT, BOTTOM, MARGIN] = [34, 20, 26];

// The round number, 1, 2 or 5 times a power of ten, that is at least `least`.
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return tidy(power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9)));
}

export function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.min(Math.floor(high / step + 1e-9) - first + 1, 200);
  return Array.from({ length }, (_, index) => tidy((first + index) * step));
}

export const signed = (value) => String(value).replace("-", "−");

export function fitted(extent, width, height) {
  const box = extent ?? [0, 0, 40, 30];
  const [wide, high] = sizeOf(box);
  const room = [width - LEFT, height - BOTTOM].map((length) => Math.max(length - 2 * MARGIN, 20));
  const scale = Math.min(room[0] / wide, room[1] / high);
  return { width, height, centre: centreOf(box), scale: Number.isFinite(scale) ? scale : 10 };
}

// `view` at a smaller height, with all in its place; or null if that would cut off some of `extent`.
export function cropped(view, extent, height) {
  const centre = [view.centre[0], view.centre[1] + (view.height - height) / 2 / view.scale];
  return height <= view.height && toPixels(view, extent)[1] < height - BOTTOM - 4
    ? { ...view, height, centre }
    : null;
}

const toPixels = ({ width, height, centre, scale }, [x, y]) => [
  (width + LEFT) / 2 + (x - centre[0]) * scale,
  (height - BOTTOM) / 2 - (y - centre[1]) * scale,
];

export const fromPixels = ({ width, height, centre, scale }, [x, y]) => [
  centre[0] + (x - (width + LEFT) / 2) / scale,
  centre[1] - (y - (height - BOTTOM) / 2) / scale,
];

const label = ([x, y], text, attributes) => svg("text", { x, y, ...attributes }, text);

// Each of `points` as a dot, in one element.
export function dots(view, points, name) {
  const d = points.map((point) => `M${toPixels(view, point).map((each) => each.toFixed(1))}h0`).join("");
  return svg("path", { d, class: name });
}

// The graph paper, and the rulers that go over everything else.
export function paper(view, unit) {
  const { width, height } = view;
  const [low, high] = [fromPixels(view, [LEFT + 10, height - BOTTOM - 8]), fromPixels(view, [width - 12, 8])];
  const [xs, ys] = [0, 1].map((axis) =>
    ticks(low[axis], high[axis], roundStep(44 / view.scale)).map((value) => [
      signed(value),
      toPixels(view, [value, value])[axis],
    ]),
  );
  const lines = [...xs.map(([, x]) => `M${x},0V${height}`), ...ys.map(([, y]) => `M0,${y}H${width}`)];
  const rulers = svg(
    "g",
    { class: "rulers", "aria-hidden": true },
    svg("path", { d: `M0,0h${LEFT}V${height - BOTTOM}H${width}V${height}H0z` }),
    xs.map(([text, x]) => label([x, height - 9], text)),
    ys.map(([text, y]) => label([LEFT / 2, y], text)),
    label([LEFT / 2, height - 9], unit, { class: "unit" }),
  );
  return [svg("path", { class: "paper", d: lines.join("") }), rulers];
}

function outline(view, { shape, box, at }, name, least = 0) {
  const [x, y] = toPixels(view, at);
  if (shape?.polygon) {
    return svg("polygon", {
      class: name,
      points: shape.polygon.map((each) => toPixels(view, each)).join(" "),
    });
  }
  const [width, height] = sizeOf(box).map((length) => Math.max(length * view.scale, least));
  if (shape?.radius) return svg("circle", { class: name, cx: x, cy: y, r: width / 2 });
  return svg("rect", { class: name, x: x - width / 2, y: y - height / 2, width, height });
}

function antenna(view, part, crowded) {
  const [x, y] = toPixels(view, part.at);
  const [width, height] = sizeOf(part.box).map((length) => length * view.scale);
  // With no footprint it is a marker, which differs in shape as well as in colour.
  const marker = part.side === "tx" ? "m0,-8l7,12h-14z" : "m-5,0a5,5 0 1 0 10,0a5,5 0 1 0 -10,0";
  const body = width
    ? outline(view, part, "body", 3)
    : svg("path", { class: "body", d: `M${x},${y}${marker}` });
  const length = 6.5 * part.label.length + 3;
  const beside = [x, y + (Math.max(height / 2, 8) + 8) * (part.side === "tx" ? -1 : 1)];
  const name =
    width >= length && height >= 11
      ? label([x, y], part.label, { class: "inside" })
      : height >= length && width >= 10
        ? label([x, y], part.label, { class: "inside", transform: `rotate(-90 ${x} ${y})` })
        : !crowded && label(beside, width || part.index == null ? part.label : String(part.index));
  const pin = `M${x},${y - Math.max(height / 2, 6) + 3}v-7m-4,-4a4,4 0 1 0 8,0a4,4 0 1 0 -8,0`;
  return [
    outline(view, part, "target", 14),
    body,
    name,
    part.pin >= 0 && svg("path", { class: "pin", d: pin }),
  ];
}

function alarm(view, { box }) {
  const [right, top] = toPixels(view, box.slice(2));
  const [cx, cy] = [right + 4, top - 4];
  return [svg("circle", { class: "alarm", cx, cy, r: 8 }), label([cx, cy], "!", { class: "alarm" })];
}

function shaped(view, part, unit) {
  const { type, shape, box } = part;
  const [left, top] = toPixels(view, [box[0], box[3]]);
  const [x, y] = toPixels(view, part.at);
  const [width, height] = sizeOf(box).map((length) => length * view.scale);
  const body = outline(view, part, "body", type === "chip" ? 10 : 0.01);
  if (type === "board" || type === "area") {
    const size = sizeOf(box).map((length) => Number(length.toPrecision(4)));
    const text = type === "board" ? `${size.join(" × ")} ${unit}` : part.label;
    const start = { board: left, tx: x, rx: left + width }[part.side ?? type];
    return [body, outline(view, part, "edge", 0.01), label([start, top - 9], text)];
  }
  // The middle of a polygon's box may lie far off the polygon.
  if (type === "keep-out")
    return [body, width > 72 && height > 16 && !(shape.polygon?.length > 8) && label([x, y], part.label)];
  if (width < 8 * part.label.length + 6 || height < 16)
    return [body, label([x, y - height / 2 - 14], part.label)];
  const counts = width > 76 && height > 40 && `${portsOf(shape, "tx")} TX · ${portsOf(shape, "rx")} RX`;
  return [
    body,
    label([x, y - (counts ? 8 : 0)], part.label, { class: "inside" }),
    counts && label([x, y + 9], counts, { class: "inside ports" }),
  ];
}

function reach(view, { shape, at, label: name }, unit, named) {
  if (!(shape.max_feed > 0)) return null;
  const [[cx, cy], r] = [toPixels(view, at), shape.max_feed * view.scale];
  const text = `${name} reaches ${shape.max_feed} ${unit}`;
  return svg("g", { class: "reach" }, svg("circle", { cx, cy, r }), named && label([cx, cy - r + 14], text));
}

// Each line at its true width, and under it the room that it keeps free.
function tracks(view, routes, { width, clearance }) {
  const drawn = (name, across) =>
    SIDES.flatMap((side) =>
      routes[side].map(({ path }) =>
        svg("polyline", {
          class: `${name} ${side}`,
          points: path.map((point) => toPixels(view, point)).join(" "),
          "stroke-width": Math.max(across * view.scale, 0.5),
        }),
      ),
    );
  return [drawn("clearance", width + 2 * clearance), drawn("track", width)];
}

// With their numbers, where the pins are far enough apart for them.
function ports(view, { shape }, side, width) {
  const pins = pinsOf(shape, side).map((pin) => toPixels(view, pin));
  const gaps = pins.slice(1).map(([x, y], port) => Math.hypot(x - pins[port][0], y - pins[port][1]));
  const roomy = Math.min(...gaps) > 11;
  const r = Math.max((width * view.scale) / 2 || 0, roomy ? 5 : 2);
  return pins.map(([cx, cy], port) =>
    svg("g", { class: `port ${side}` }, svg("circle", { cx, cy, r }), roomy && label([cx, cy], String(port))),
  );
}

const legend = ({ height }) =>
  svg(
    "g",
    { class: "legend" },
    SIDES.map((side, n) =>
      label([LEFT + 22 + 40 * n, height - BOTTOM - 12], `${"▲●"[n]} ${side.toUpperCase()}`, { class: side }),
    ),
  );

function scaleBar(view, draft) {
  const length = wavelengthOf(draft) * view.scale;
  if (!(length > 6 && length < 200) || unitOf(draft).includes("λ")) return null;
  const [x, y] = [view.width - 12, view.height - BOTTOM - 10];
  const text = `λ = ${wavelengthOf(draft).toPrecision(3)} ${unitOf(draft)}`;
  const bar = svg("path", { d: `M${x},${y - 4}v4h${-length}v-4` });
  return svg("g", { class: "scale-bar" }, bar, label([x - length - 6, y - 2], text));
}

// `figures` is the server's word on this layout: the chip of each antenna, and the rules that are broken.
// With `feeds`, its `routes` are drawn in place of the straight feeds.
export function scene(draft, view, { figures, routes, selected, editable } = {}) {
  const parts = partsOf(draft);
  const unit = unitOf(draft);
  const ofType = (...types) => parts.filter(({ type }) => types.includes(type));
  const [chips, antennas] = [ofType("chip"), ofType("antenna")];

  function group(part) {
    const faults = (figures?.broken_rules ?? [])
      .filter(({ side, element }) => side === part.side && element === part.index)
      .map(({ detail }) => detail);
    const place = part.at.map((value) => Number(value.toPrecision(6))).join(", ");
    const words = [`${part.label} at ${place}`, part.pin >= 0 && "pinned", ...faults]
      .filter(Boolean)
      .join("; ");
    const names = [
      "part",
      part.type,
      part.side,
      faults.length && "broken",
      part.pointer === selected && "selected",
    ];
    return svg(
      "g",
      {
        class: names.filter(Boolean).join(" "),
        ...(editable && { "data-part": part.pointer, tabindex: 0, role: "button" }),
      },
      svg("title", {}, words),
      part.shape ? shaped(view, part, unit) : antenna(view, part, antennas.length > 30),
      faults.length > 0 && alarm(view, part),
    );
  }

  const feeds = antennas.map(({ side, index, at }) => {
    const chip = !draft.feeds && chips[figures?.[side]?.chips?.[index]];
    return (
      chip && svg("path", { class: `feed ${side}`, d: `M${toPixels(view, chip.at)}L${toPixels(view, at)}` })
    );
  });
  const handles = parts
    .filter(({ pointer }) => pointer === selected)
    .flatMap(handlesOf)
    .map(({ at }, index) => {
      const [x, y] = toPixels(view, at);
      return svg("rect", {
        class: "handle",
        "data-handle": index,
        x: x - 5,
        y: y - 5,
        width: 10,
        height: 10,
      });
    });
  const [lines, rulers] = paper(view, unit);
  const [clearances, copper] = routes ? tracks(view, routes, draft.feeds) : [];
  return [
    lines,
    ofType("board", "area").map(group),
    SIDES.map((side) => dots(view, sitesOf(draft, side), `sites ${side}`)),
    chips.map((chip) =>
      reach(view, chip, unit, editable && (chips.length === 1 || chip.pointer === selected)),
    ),
    ofType("keep-out").map(group),
    feeds,
    clearances,
    [...chips, ...antennas].map(group),
    copper,
    chips.flatMap((chip) => SIDES.flatMap((side) => ports(view, chip, side, draft.feeds?.width))),
    handles,
    antennas.some(({ box }) => (box[2] - box[0]) * view.scale < 10) && legend(view),
    scaleBar(view, draft),
    rulers,
  ]
    .flat()
    .filter(Boolean);
}
