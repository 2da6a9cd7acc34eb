// Plots of the pattern, as SVG. `size` is [width, height] in pixels.

import { cutOf, decibels, evenly, gainOf, mapOf } from "./beam.js";
import { element, svg } from "./dom.js";
import { boxAround } from "./parts.js";
import { SIDES, unitOf } from "./requests.js";
import { dots, fitted, paper, signed, ticks } from "./scene.js";

const FLOOR_DB = -30;
const MAP_FLOOR_DB = -24;
const [LEFT, RIGHT, TOP, BOTTOM] = [30, 10, 22, 22];
const AXES = ["Azimuth", "Elevation"];
// From the floor to 0 dB, rising in lightness.
const COLOURS = [
  [16, 24, 48],
  [38, 62, 120],
  [34, 128, 150],
  [104, 196, 120],
  [253, 236, 110],
];

const text = (x, y, words, name = "") => svg("text", { x, y, class: name }, words);
const degreesOf = (lag) => signed(Math.round((Math.asin(lag) * 180) / Math.PI));
const lagTicks = (reach) => ticks(-reach, reach, 0.5).map((lag) => [lag, signed(lag)]);

export const picture = ([width, height], name, label, ...children) =>
  svg("svg", { class: name, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, children);

// Axes from -reach to reach. `content` takes the functions that turn a value into pixels.
function chart(size, { title, aside, reach, range, xTicks, yTicks }, content) {
  const [right, bottom] = [size[0] - RIGHT, size[1] - BOTTOM];
  const x = (value) => LEFT + ((value / reach + 1) / 2) * (right - LEFT);
  const y = (value) =>
    bottom - ((Math.max(value, range[0]) - range[0]) / (range[1] - range[0])) * (bottom - TOP);
  const lines = [
    ...xTicks.map(([at]) => `M${x(at)},${TOP}V${bottom}`),
    ...yTicks.map((at) => `M${LEFT},${y(at)}H${right}`),
  ];
  return picture(
    size,
    "plot",
    title,
    text(0, 9, title, "title"),
    aside && text(right, 9, aside, "end"),
    svg("path", { class: "paper", d: lines.join("") }),
    xTicks.map(([at, words]) => text(x(at), bottom + 11, words)),
    yTicks.map((at) => text(LEFT - 5, y(at), signed(at), "end")),
    content(x, y),
  );
}

const band = (x, y, from, to) =>
  svg("path", { class: "unseen", d: `M${x(from)},${y(0)}H${x(to)}V${y(FLOOR_DB)}H${x(from)}z` });

function curve(x, y, reach, levels, name) {
  const points = evenly(-reach, reach, levels.length).map((at, index) => [
    x(at),
    y(Math.min(levels[index], 0)),
  ]);
  return svg("polyline", {
    class: `curve ${name}`,
    points: points.map((at) => at.map((v) => v.toFixed(1))).join(" "),
  });
}

const levelAxes = { range: [FLOOR_DB, 0], yTicks: ticks(FLOOR_DB, 0, 10) };

// Each of `series` is {arrays, axes, name, isTop, level}: `isTop` if it is drawn at the top of a band, and
// `level` is the server's peak sidelobe, if it is known.
export function cutPlot(size, axis, series) {
  const edge = Math.max(...series.map(({ axes }) => axes[axis]?.edge ?? 0));
  const reach = 1 + edge;
  const options = {
    ...levelAxes,
    title: `${AXES[axis]} cut, dB over Δ${"uv"[axis]}`,
    reach,
    xTicks: lagTicks(reach),
    aside: series.some(({ isTop }) => isTop) ? "top of the band" : "grey is out of view",
  };
  return chart(size, options, (x, y) => [
    [-1, 1].map((sign) => band(x, y, sign * 2 * edge, sign * reach)),
    // Up to 1, a lag is the sine of an angle from a target at broadside.
    [-1, -0.5, 0.5, 1].map((lag) => text(x(lag), y(0) + 8, `${degreesOf(lag)}°`, "angle")),
    series.map(({ arrays, axes, name, level }) => {
      const cut = cutOf(arrays, axis, axes[axis]?.weight ?? (() => 1), reach, 2 * Math.round(size[0]) + 1);
      return [
        curve(x, y, reach, cut.map(decibels), name),
        level != null && svg("path", { class: `level ${name}`, d: `M${x(-reach)},${y(level)}H${x(reach)}` }),
      ];
    }),
  ]);
}

function painted(values, width, height) {
  const image = new ImageData(width, height);
  values.forEach((value, at) => {
    const share = Math.min(Math.max(1 - decibels(value) / MAP_FLOOR_DB, 0), 0.9999) * (COLOURS.length - 1);
    const [low, high] = [COLOURS[Math.floor(share)], COLOURS[Math.floor(share) + 1]];
    for (let c = 0; c < 3; c++) image.data[4 * at + c] = low[c] + (high[c] - low[c]) * (share % 1);
    image.data[4 * at + 3] = 255;
  });
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export function mapPlot(size, arrays, axes, metrics) {
  const [width, height] = [size[0] - LEFT - RIGHT, size[1] - TOP - BOTTOM].map((n) =>
    Math.max(Math.round(n), 2),
  );
  const [u, v] = axes;
  const options = { title: "Pattern over Δu, Δv", reach: u.reach, xTicks: lagTicks(u.reach) };
  const scale = svg("foreignObject", { x: size[0] - RIGHT - 94, y: 5, width: 64, height: 8 });
  scale.append(
    painted(
      evenly(MAP_FLOOR_DB, 0, 64).map((level) => 10 ** (level / 20)),
      64,
      1,
    ),
  );
  return chart(
    size,
    { ...options, aside: "0 dB", range: [-v.reach, v.reach], yTicks: ticks(-v.reach, v.reach, 0.5) },
    (x, y) => {
      const mark = (lag, words) =>
        lag && [
          svg("circle", { class: "mark", cx: x(lag[0]), cy: y(lag[1]), r: 7 }),
          text(x(lag[0]) + (lag[0] > 0 ? -11 : 11), y(lag[1]), words, `over ${lag[0] > 0 ? "end" : "start"}`),
        ];
      const { peak_sidelobe_lag: peak, ghost_lag: ghost } = metrics ?? {};
      const isApart = ghost && !(peak && Math.hypot(ghost[0] - peak[0], ghost[1] - peak[1]) < 0.03);
      return [
        scale,
        text(size[0] - RIGHT - 98, 9, signed(MAP_FLOOR_DB), "end"),
        svg(
          "foreignObject",
          { x: LEFT, y: TOP, width, height },
          painted(mapOf(arrays, axes, width, height), width, height),
        ),
        svg("path", {
          class: "in-view",
          d: `M${x(-2 * u.edge)},${y(2 * v.edge)}H${x(2 * u.edge)}V${y(-2 * v.edge)}H${x(-2 * u.edge)}z`,
        }),
        mark(peak, "sidelobe"),
        isApart &&
          mark(
            ghost.map((lag) => -lag),
            "ghost",
          ),
      ];
    },
  );
}

// A round number of which one or two reach past `value`.
function stepFor(value) {
  const unit = 10 ** Math.floor(Math.log10(value / 2));
  return unit * [1, 2, 5, 10].find((times) => 2 * times * unit >= value);
}

function angleAxis(angles) {
  const reach = angles.at(-1);
  return { reach, xTicks: ticks(-reach, reach, stepFor(reach / 2)).map((angle) => [angle, `${signed(angle)}°`]) };
}

function line(x, y, angles, values, name) {
  const points = angles.map((angle, at) => [x(angle).toFixed(1), y(values[at]).toFixed(1)]);
  return svg("polyline", { class: `curve ${name}`, points: points.join(" ") });
}

// `cut` is the azimuth or the elevation of a result's `as_built`, and `limit` that of any requirement.
export function errorPlot(size, cut, limit) {
  const step = stepFor(Math.max(...cut.error_deg.map(Math.abs), limit ?? 0, 0.1));
  const axes = { ...angleAxis(cut.target_deg), range: [-2 * step, 2 * step], yTicks: ticks(-2 * step, 2 * step, step) };
  const title = "Angle error (°) over the target's angle";
  return chart(size, { ...axes, title, aside: limit != null && "dashed: the limit" }, (x, y) => [
    line(x, y, cut.target_deg, cut.error_deg, "a"),
    limit != null &&
      [-limit, limit].map((at) => svg("path", { class: "level a", d: `M${x(-axes.reach)},${y(at)}H${x(axes.reach)}` })),
  ]);
}

export function builtPlot(size, cut) {
  const title = `Pattern (dB) of the worst target, at ${signed(Number(cut.pattern_target_deg.toFixed(1)))}°`;
  const top = 10 * Math.ceil(Math.max(...cut.pattern_db) / 10 - 0.05);
  const levels = { range: [FLOOR_DB - 10, top], yTicks: ticks(FLOOR_DB - 10, top, 10) };
  return chart(size, { ...levels, ...angleAxis(cut.steered_deg), title, aside: "grey: ideal" }, (x, y) => [
    line(x, y, cut.steered_deg, cut.ideal_db, "ideal"),
    line(x, y, cut.steered_deg, cut.pattern_db, "a"),
  ]);
}

export function gainPlot(size, draft, axis, halfAngle) {
  const xTicks = ticks(-90, 90, 30).map((angle) => [angle, `${signed(angle)}°`]);
  const options = {
    ...levelAxes,
    title: `Element gain in ${AXES[axis].toLowerCase()} (dB)`,
    reach: 90,
    xTicks,
  };
  return chart(size, { ...options, aside: "grey is out of view" }, (x, y) => [
    [-1, 1].map((sign) => band(x, y, sign * halfAngle, sign * 90)),
    SIDES.map((side) => {
      const levels = evenly(-90, 90, 181).map(gainOf(draft[side]?.pattern, axis));
      const highest = Math.max(...levels);
      return curve(
        x,
        y,
        90,
        levels.map((level) => level - highest),
        side,
      );
    }),
  ]);
}

export function virtualPlot(size, draft, title, channels) {
  const points = draft.tx.positions.flatMap(([x, y]) =>
    draft.rx.positions.map((at) => [x + at[0], y + at[1]]),
  );
  const view = fitted(boxAround(points), ...size);
  const [lines, rulers] = paper(view, unitOf(draft));
  const heading = title && [
    svg("rect", { width: size[0], height: TOP, fill: "#fff" }),
    text(0, 9, title, "title"),
  ];
  const marks = [
    [channels?.filled_row.length > 1 ? channels.filled_row : [], "in-row"],
    [(channels?.overlaps ?? []).flat(), "overlap"],
  ].map(([some, name]) => some.length > 0 && dots(view, some.map((channel) => points[channel]), name));
  return picture(size, "plot", "Virtual array", lines, ...marks, dots(view, points, "virtual"), rulers, heading);
}
