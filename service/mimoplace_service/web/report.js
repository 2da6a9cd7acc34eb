// Puts a job's numbers into words, tiles and tables.

import { element, table } from "./dom.js";
import { describePoint } from "./fields.js";

const NONE = "–";
const fixed = (value, places, unit = "") =>
  value == null ? NONE : value.toFixed(places).replace("-", "−") + unit;
const decibels = (value) => fixed(value, 1, " dB");
const angles = (values, places, sign = "") =>
  [values]
    .flat()
    .flatMap((value, axis) => (value == null ? [] : `${sign}${fixed(value, places)}° ${axis ? "el" : "az"}`))
    .join(", ") || NONE;
const some = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const unitOf = ({ unit }) => (unit === "wavelength" ? "λ" : unit);
const length = (value, result) => fixed(value, result.unit === "m" ? 7 : 4);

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

export function titleOf({ kind, request }) {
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
];

export function headlineOf({ result, best }) {
  const tiles = [];
  const coherence = (result ?? best)?.coherence;
  if (coherence != null) {
    const level = decibels(result?.coherence_db ?? Math.max(20 * Math.log10(coherence), -300));
    tiles.push([
      result ? "Coherence" : "Best coherence so far",
      fixed(coherence, 3),
      level + (result?.optimal ? ", proved optimal" : ""),
    ]);
  }
  if (result?.metrics) {
    const { peak_sidelobe_db, fov_deg, beamwidth_deg, virtual_count, distinct_virtual_count } =
      result.metrics;
    const widths = beamwidth_deg.filter((width) => width !== null).map((width) => fixed(width, 2, "°"));
    const axes = ["azimuth", "elevation"].filter((_, axis) => beamwidth_deg[axis] !== null);
    tiles.push(
      [
        "Peak sidelobe",
        decibels(peak_sidelobe_db),
        `within ${angles(fov_deg, [fov_deg].flat().every(Number.isInteger) ? 0 : 1, "±")}`,
      ],
      ["Beamwidth at −3 dB", widths.join(" × ") || NONE, axes.join(" × ")],
      ["Virtual channels", virtual_count, `${distinct_virtual_count} distinct`],
    );
  }
  return tiles.map(([name, ...lines]) =>
    element("div", {}, element("dt", {}, name), ...lines.map((line) => element("dd", {}, line))),
  );
}

export function tablesOf(job) {
  const { result } = job;
  if (!result) return [];
  if (job.kind === "sweep") return [sweepTable(result.points)];
  const tables = [metricsTable(result), positionsTable(job.kind === "placement" ? result : job.request)];
  if (result.tolerance) tables.push(toleranceTable(result.tolerance));
  if (result.recovery) tables.push(recoveryTable(result.recovery));
  return tables;
}

function card(title, titles, rows) {
  const body = element("div", { className: "scroll" }, table(titles, rows));
  return element("section", { className: "card" }, element("h2", {}, title), body);
}

function metricsTable(result) {
  const { metrics, at_centre: centre } = result;
  const far = metrics?.far_field_distance;
  const extent = (value) => `${fixed(value, result.unit === "m" ? 4 : 1)} ${unitOf(result)}`;
  const rows = [
    result.coherence != null && ["Coherence", fixed(result.coherence, 4)],
    result.off_grid_coherence != null && [
      "Coherence with targets off the grid",
      fixed(result.off_grid_coherence, 4),
    ],
    result.lower_bound != null && ["Lower bound on the coherence", fixed(result.lower_bound, 4)],
    centre?.coherence != null && ["Coherence at the centre frequency", fixed(centre.coherence, 4)],
    centre && ["Peak sidelobe at the centre frequency", decibels(centre.metrics.peak_sidelobe_db)],
    ...(metrics
      ? [
          ["Peak sidelobe, target anywhere in view", decibels(metrics.peak_sidelobe_db)],
          metrics.peak_sidelobe_lag && [
            "Its offset Δu, Δv",
            metrics.peak_sidelobe_lag.map((lag) => fixed(lag, 3)).join(", "),
          ],
          metrics.peak_sidelobe_deg && [
            "Its direction, target at broadside",
            angles(metrics.peak_sidelobe_deg, 1),
          ],
          ["Peak sidelobe, target at broadside", decibels(metrics.broadside_sidelobe_db)],
          ["Beamwidth at −3 dB", angles(metrics.beamwidth_deg, 2)],
          metrics.merged && ["Peak sidelobe, overlaps merged", decibels(metrics.merged.peak_sidelobe_db)],
          metrics.merged && ["Beamwidth, overlaps merged", angles(metrics.merged.beamwidth_deg, 2)],
          ["Unambiguous field of view", angles(metrics.unambiguous_fov_deg, 1, "±")],
          ["Virtual aperture", metrics.aperture.map(extent).join(" × ")],
          [
            "Far-field distance",
            result.unit === "wavelength"
              ? extent(far)
              : fixed(result.unit === "mm" ? far / 1000 : far, 3, " m"),
          ],
          ["Cramér-Rao bound, 0 dB a channel", angles(metrics.cramer_rao_deg, 3)],
        ]
      : []),
    result.method && ["Method", `${result.method}, ${fixed(result.seconds, 2, " s")}`],
    ["Stopped because", STOPS[result.stop_reason] ?? result.stop_reason],
  ];
  return card(centre ? "Metrics, worst in the band" : "Metrics", ["Metric", "Value"], rows.filter(Boolean));
}

function positionsTable(layout) {
  const rows = ["tx", "rx"].flatMap((side) =>
    layout[side].positions.map((position, index) => {
      const [x, y = 0] = [position].flat();
      return [`${side.toUpperCase()}${index}`, length(x, layout), length(y, layout)];
    }),
  );
  return card(
    "Positions",
    ["Element", `x, azimuth (${unitOf(layout)})`, `y, elevation (${unitOf(layout)})`],
    rows,
  );
}

function toleranceTable({ trials, mean, std, median, p95, max }) {
  const values = [mean, std, median, p95, max].map((value) => fixed(value, 4));
  return card(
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
  return card("Recovery", ["Targets", "SNR (dB)", "Detected", "95% interval", "RMS error (°)"], rows);
}

function sweepTable(points) {
  const rows = points.map((point) => [
    describePoint(point.vary),
    point.runs,
    point.failed,
    ...[point.mean, point.std, point.min].map((value) => fixed(value, 4)),
    point.best_seed ?? NONE,
    fixed(point.seconds, 2),
  ]);
  return card(
    "Coherence at each point",
    ["Point", "Runs", "Failed", "Mean", "Deviation", "Best", "Best seed", "Time a run (s)"],
    rows,
  );
}

export function notesOf({ result, error }) {
  const failed = (result?.points ?? []).filter((point) => point.error);
  const warnings = [
    ...(result?.warnings ?? []),
    ...failed.map((point) => `${describePoint(point.vary)}: ${point.error.detail}`),
  ];
  const notes = warnings.map((warning) => element("p", { className: "note" }, warning));
  return error ? [element("p", { className: "note error" }, error.detail), ...notes] : notes;
}
