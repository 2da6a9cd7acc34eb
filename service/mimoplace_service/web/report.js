// Puts a job's numbers into words, tiles and tables.

import { button, card, element, table } from "./dom.js";
import { describePoint } from "./fields.js";
import { fixed, metricsOf, NONE } from "./metrics.js";
import { chipName } from "./parts.js";
import { builtPlot, errorPlot } from "./plots.js";
import { SIDES, unitOf } from "./requests.js";

const decibels = (value) => fixed(value, 1, " dB");
const some = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const viewOf = (fov) =>
  [fov]
    .flat()
    .map((angle) => `±${Number(angle.toFixed(1))}°`)
    .join(" × ");

const STOPS = {
  budget: "its budget was spent",
  cancelled: "cancelled",
  completed: "completed",
  converged: "converged",
  lower_bound: "the lower bound was met",
  max_iterations: "the last iteration was reached",
  proved: "the optimum was proved",
  time_limit: "the time limit was reached",
};

export function titleOf({ kind, request }, byName = true) {
  if (byName && request.name) return request.name;
  if (kind === "sweep")
    return `Sweep of ${some(request.vary.length, "point")} × ${some(request.seeds, "seed")}`;
  const [tx, rx] = [request.tx, request.rx].map((side) => side.count ?? side.positions.length);
  const carrier = request.frequency_hz ? ` at ${request.frequency_hz / 1e9} GHz` : "";
  return `${kind === "placement" ? "Placement" : "Evaluation"} of ${tx} TX × ${rx} RX${carrier}`;
}

export const timeOf = (job) =>
  new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

export const scoresOf = (job) => [
  fixed((job.result ?? job.best)?.coherence, 3),
  decibels(job.result?.metrics?.peak_sidelobe_db),
  decibels(job.result?.metrics?.ghost_db),
];

// `status` is that of a placement that has not ended. Its `result` is then the best so far, if there is one.
// An adjusted layout is set against the result that it came `from`.
export function headlineOf(result, status, from) {
  const { coherence, metrics } = result ?? {};
  const level = coherence != null && decibels(Math.max(20 * Math.log10(coherence), -300));
  const otherwise =
    { queued: "waiting for a worker", running: "starting" }[status] ?? (metrics ? "needs a resolution" : "");
  const widths = metrics?.beamwidth_deg ?? [];
  const known = (values) => values.filter((_, axis) => widths[axis] != null).join(" × ");
  const against = (pick, places) => {
    const [now, was] = [result, from].map((each) => pick(each ?? {})?.toFixed(places));
    if (!now || !was || now === was) return [];
    const className = Number(now) < Number(was) ? "better" : "worse";
    return [element("small", { className }, `was ${fixed(Number(was), places)}`)];
  };
  const tiles = [
    [
      "Peak sidelobe",
      decibels(metrics?.peak_sidelobe_db),
      metrics ? `within ${viewOf(metrics.fov_deg)}` : "",
      against((each) => each.metrics?.peak_sidelobe_db, 1),
    ],
    [
      "Ghost",
      decibels(metrics?.ghost_db),
      metrics ? "from anywhere in front" : "",
      against((each) => each.metrics?.ghost_db, 1),
    ],
    [
      "Beamwidth",
      known(widths.map((width) => fixed(width, 2, "°"))) || NONE,
      known(["azimuth", "elevation"]),
    ],
    [
      status ? "Best coherence so far" : "Coherence",
      fixed(coherence, 3),
      level ? level + (result.optimal ? ", proved optimal" : "") : otherwise,
      against((each) => each.coherence, 3),
    ],
  ];
  return tiles.map(([name, value, remark, was = []]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value, ...was), element("dd", {}, remark)),
  );
}

export function tablesOf(result, draft, routes) {
  const tables = [metricsTable(result, routes), ...builtCards(result, draft)];
  if (isJudged(result)) tables.push(requirementsTable(result));
  tables.push(positionsTable(result, draft, routes));
  if (routes) tables.push(routesTable(routes, draft));
  if (result.structure) tables.push(...channelsTable(result.structure, draft));
  if (result.tolerance) tables.push(toleranceTable(result.tolerance));
  if (result.recovery) tables.push(recoveryTable(result.recovery));
  return tables;
}

const tableCard = (title, titles, rows) =>
  card(title, element("div", { className: "scroll", tabIndex: 0 }, table(titles, rows)));

const isJudged = ({ unmet = [], met = [] }) => unmet.length + met.length > 0;
const figure = (value, digits = 5) =>
  [value]
    .flat()
    .map((each) => (each == null ? NONE : String(Number(each.toPrecision(digits))).replace("-", "−")))
    .join(", ");
const verdict = (isMet, words) => element("span", { className: isMet ? "better" : "worse" }, words);

function requirementsTable({ unmet, met }) {
  const rows = [unmet, met].flatMap((list, isMet) =>
    list.map(({ name, limit, value }) => [name, figure(limit, 10), figure(value), verdict(isMet, isMet ? "met" : "missed")]),
  );
  return tableCard("Requirements", ["Figure", "At most", "Is", "Verdict"], rows);
}

// The verdict in a sentence, and its tone; null with no requirements.
export function verdictOf(result) {
  if (!result || !isJudged(result)) return null;
  const paired = (value, digits) => figure(value, digits).replace(", ", " × ");
  const missed = result.unmet.map(({ name, limit, value }) => `${name} is ${paired(value)}, limit ${paired(limit, 10)}`);
  return missed.length ? [`Requirements missed: ${missed.join("; ")}.`, "error"] : ["All requirements are met.", "good"];
}

function builtCards({ as_built: built }, draft) {
  const [size, limit] = [[480, 170], draft.requirements?.["as_built.max_angle_error_deg"]];
  return ["azimuth", "elevation"]
    .filter((axis) => built?.[axis])
    .map((axis) => {
      const plots = element("div", { className: "built" }, errorPlot(size, built[axis], limit), builtPlot(size, built[axis]));
      return card(`As built, in ${axis}`, plots);
    });
}

function metricsTable(result, routes) {
  const rows = metricsOf(result, routes)
    .filter(({ value }) => value != null)
    .map(({ label, value, places, unit }) => [label, fixed(value, places, unit)]);
  if (result.method) rows.push(["Method", `${result.method}, ${fixed(result.seconds, 2, " s")}`]);
  if (result.seed != null) rows.push(["Seed", result.seed]);
  rows.push(["Stopped because", STOPS[result.stop_reason] ?? result.stop_reason]);
  return tableCard(result.at_centre ? "Metrics, worst in the band" : "Metrics", ["Metric", "Value"], rows);
}

function positionsTable(result, draft, routes) {
  const length = (value) => fixed(value, result.unit === "m" ? 7 : 4);
  const rows = SIDES.flatMap((side) =>
    draft[side].positions.map((position, index) => {
      const chip = routes ? null : result[side]?.chips?.[index];
      const feed =
        chip == null ? [] : [chipName(draft.chips[chip], chip), length(result[side].feed_lengths[index])];
      return [side.toUpperCase() + index, ...position.map(length), ...feed];
    }),
  );
  const titles = ["Element", "x, azimuth", "y, elevation", "Chip", "Feed"].slice(0, rows[0].length);
  return tableCard(`Positions (${unitOf(result)})`, titles, rows);
}

function routesTable(routes, draft) {
  const extras = Object.entries({ delay_ps: "Delay (ps)", loss_db: "Loss (dB)" }).filter(
    ([name]) => routes.tx[0][name] != null,
  );
  const rows = SIDES.flatMap((side) =>
    routes[side].map((route, index) => [
      side.toUpperCase() + index,
      chipName(draft.chips[route.chip], route.chip),
      route.pin,
      route.edge,
      fixed(route.length, draft.unit === "m" ? 6 : 3),
      ...extras.map(([name]) => fixed(route[name], 2)),
    ]),
  );
  const titles = ["Element", "Chip", "Pin", "Fed at", "Length", ...extras.map(([, title]) => title)];
  return tableCard(`Feed lines (${unitOf(draft)})`, titles, rows);
}

function channelsTable({ filled_row: row, overlaps }, draft) {
  const count = draft.rx.positions.length;
  const named = (channel) => `${channel} (TX${Math.floor(channel / count)}, RX${channel % count})`;
  const rows = [
    ...(row.length > 1 ? row : []).map((channel, place) => [`Row, position ${place}`, named(channel)]),
    ...overlaps.map((channels) => ["Overlap", channels.map(named).join(" = ")]),
  ];
  return rows.length ? [tableCard("Filled row and overlaps", ["Use", "Channel"], rows)] : [];
}

function toleranceTable({ trials, mean, std, median, p95, max }) {
  const values = [mean, std, median, p95, max].map((value) => fixed(value, 4));
  return tableCard(
    `Coherence of ${trials} boards with errors`,
    ["Mean", "Deviation", "Median", "95th percentile", "Worst"],
    [values],
  );
}

function recoveryTable(points) {
  const rows = points.map((point) => [
    point.targets,
    fixed(point.snr_db, 1),
    fixed(point.detection_rate, 3),
    point.detection_interval.map((rate) => fixed(rate, 3)).join(" to "),
    fixed(point.rms_error_deg, 2),
  ]);
  return tableCard("Recovery", ["Targets", "SNR (dB)", "Detected", "95% interval", "RMS error (°)"], rows);
}

export function sweepTable(points, openPoint) {
  const judged = points.some(isJudged);
  const verdictAt = ({ unmet = [], met = [] }) =>
    unmet.length ? verdict(false, `misses ${unmet.map(({ name }) => name).join(", ")}`) : met.length ? verdict(true, "met") : NONE;
  const rows = points.map((point) => [
    describePoint(point.vary),
    ...(judged ? [verdictAt(point)] : []),
    point.runs,
    point.failed,
    ...[point.mean, point.std, point.min].map((value) => fixed(value, 4)),
    point.best_seed ?? NONE,
    decibels(point.metrics?.peak_sidelobe_db),
    decibels(point.metrics?.ghost_db),
    fixed(point.metrics?.beamwidth_deg[0], 2, "°"),
    fixed(point.seconds, 2, " s"),
    point.best ? button("Open", () => openPoint(point), { className: "link" }) : "",
  ]);
  const ofBest = ["Its seed", "Sidelobe", "Ghost", "Beamwidth"];
  const titles = ["Point", "Runs", "Failed", "Mean", "Deviation", "Best", ...ofBest, "Time a run", "Layout"];
  if (judged) titles.splice(1, 0, "Requirements");
  return tableCard("Coherence at each point", titles, rows);
}

export function warningsOf(result) {
  const failed = (result?.points ?? []).filter((point) => point.error);
  return [
    ...(result?.warnings ?? []),
    ...failed.map((point) => `${describePoint(point.vary)}: ${point.error.detail}`),
  ];
}
