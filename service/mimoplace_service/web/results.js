// All that the page says of the layout on the board: heading, figures, notes, pattern and tables.

import { asCurl, call, jsonSubmission, submit } from "./api.js";
import { arraysOf, axesOf, topOf } from "./beam.js";
import { figuresNow, keepRoutes } from "./checks.js";
import { $, badge, button, card, copies, element, note, notify, refresh } from "./dom.js";
import { pretty, setAt, trimmed } from "./draft.js";
import { showDownloads, showSweepFigure } from "./exports.js";
import { adopt } from "./job.js";
import { cutPlot, gainPlot, mapPlot, virtualPlot } from "./plots.js";
import { headlineOf, sweepTable, tablesOf, timeOf, titleOf, verdictOf, warningsOf } from "./report.js";
import { draftOfJob, evaluationOf, layoutOf, setLayout, SIDES } from "./requests.js";
import { edit, isPlacing, onChange, open, select, sourceJob, state } from "./state.js";

const MOST_RULES_LISTED = 12;

function remarkOn({ adjusted, pending, routes }) {
  if (pending && state.draft.feeds && !routes) return "Waiting for the server to route the lines.";
  if (pending) return "Waiting for the server's figures.";
  return adjusted
    ? "Save this layout to download it, compare it or link to it."
    : "No antennas are placed yet.";
}

function showHeading(job, figures) {
  const { adjusted } = figures;
  const ofJob = job && !(adjusted && job.kind !== "sweep");
  const title = ofJob ? titleOf(job) : String(state.draft.name ?? (state.example || "Your board"));
  const status = ofJob ? job.status : adjusted && "not saved";
  const facts = ofJob
    ? [job.request.name && titleOf(job, false), timeOf(job), job.attempts > 1 && `attempt ${job.attempts}`]
    : [remarkOn(figures)];
  const isRunning = Boolean(job) && !job.finished_at;
  document.title = `${title} · mimoplace`;
  refresh($("job-title"), [title, status], () => [
    element("span", { title }, title),
    status && badge(status),
  ]);
  $("job-facts").textContent = facts.filter(Boolean).join(" · ");
  $("cancel").hidden = $("progress").hidden = !isRunning;
  $("progress").value = job?.progress ?? 0;
  $("save").hidden = !adjusted || Boolean(ofJob);
  $("revert").hidden = $("save").hidden || !job;
  $("link").hidden = $("job-curl").hidden = !ofJob;
  $("compare-with").hidden = !(ofJob && job.result?.metrics);
  showDownloads(ofJob ? job : null);
}

function showNotes(job, { result, routes, error, adjusted, pending }) {
  if (pending && adjusted) return; // they would jump about under the pointer
  const rules = result?.broken_rules ?? [];
  const errors = [error, job?.error?.detail].filter(Boolean);
  // The list of broken rules says more than the warning that sums it up.
  const warnings = warningsOf(result ?? (job?.kind === "sweep" ? job.result : null)).filter(
    (warning) => !(rules.length && rules.length <= MOST_RULES_LISTED && warning.includes(rules[0].detail)),
  );
  if (state.draft.feeds && result?.metrics && !routes)
    warnings.unshift("The lines are drawn once all antennas can be fed.");
  const isMoved = job && JSON.stringify(layoutOf(state.draft)) !== JSON.stringify(layoutOf(state.source.draft));
  if (isMoved && result?.as_built)
    warnings.unshift("The responses are still those of the layout before it moved. Simulate it again.");
  const verdict = verdictOf(result);
  refresh($("notes"), [rules, errors, warnings, verdict], () => [
    verdict && note(...verdict),
    ...errors.map((text) => note(text, "error")),
    ...rules.slice(0, MOST_RULES_LISTED).map(({ side, element: index, detail }) => {
      const name = button(side.toUpperCase() + index, () => select(`/${side}/positions/${index}`), {
        className: "link",
      });
      const words = detail.replace(/\b([tr]x) (\d+)\b/g, (_, other, number) => other.toUpperCase() + number);
      return element("p", { className: "note error" }, name, ` ${words}.`);
    }),
    ...warnings.map((text) => note(text)),
  ]);
}

function showPlots({ result }) {
  const { draft } = isPlacing() ? state.source : state; // the figure above is for the request that runs
  const { clientWidth: width, clientHeight: height } = $("plots");
  if (!width) return;
  const arrays = arraysOf(draft);
  const axes = axesOf(
    draft,
    result?.metrics?.fov_deg ?? draft.fov_deg ?? (draft.objective ?? state.source?.objective)?.fov_deg,
  );
  const patterns = SIDES.map((side) => draft[side]?.pattern);
  const share = (part) => [width, Math.floor(height * part)];
  refresh($("plots"), [arrays, axes, patterns, result?.metrics, width, height], () => {
    if (!arrays) {
      return patterns.some(Boolean)
        ? axes.map(({ degrees }, axis) => gainPlot(share(0.5), draft, axis, degrees))
        : [];
    }
    const series = [{ arrays, axes, name: "a", isTop: topOf(draft) > 1, level: result?.metrics?.peak_sidelobe_db }];
    if (axes.length === 1)
      return [cutPlot(share(0.55), 0, series), virtualPlot(share(0.45), draft, "Virtual array")];
    const cuts = [0, 1].map((axis) => cutPlot(share(0.28), axis, series));
    return [mapPlot(share(0.44), arrays, axes, result?.metrics), ...cuts];
  });
}

// Puts the best layout of a sweep's point on the board, with that point's changes.
function openPoint(job, { vary, best }) {
  const draft = draftOfJob(job);
  for (const [path, value] of Object.entries(vary)) {
    // The name of a requirement has dots of its own.
    setAt(draft, `/${path.startsWith("requirements.") ? path.replace(".", "/") : path.replaceAll(".", "/")}`, value);
  }
  setLayout(draft, best);
  keepRoutes(trimmed(draft), best);
  open("placement", trimmed(draft));
}

function show() {
  if (document.body.dataset.view !== "design") return;
  const [job, figures] = [sourceJob(), figuresNow()];
  const { result, routes, pending } = figures;
  const layout = layoutOf(state.draft);
  const isSweep = job?.kind === "sweep";
  showHeading(job, figures);
  showNotes(job, figures);

  $("guide").hidden = Boolean(layout) || isPlacing();
  $("headline").hidden = !$("guide").hidden;
  // The last figures stay, dimmed, until the server has scored the change.
  for (const id of ["headline", "notes", "tables"]) $(id).ariaBusy = Boolean(pending);
  if (!pending || !$("headline").children.length) {
    const from = figures.adjusted ? job?.result : null;
    refresh($("headline"), [result, job?.status, from?.coherence], () =>
      headlineOf(result, isPlacing() && job.status, from),
    );
  }
  if (!pending) {
    refresh($("tables"), [result?.metrics && [result, routes], layout], () =>
      result?.metrics
        ? [
            ...tablesOf(result, state.draft, routes),
            card("Virtual array", virtualPlot([480, 260], state.draft, null, result.structure)),
          ]
        : [],
    );
  }
  showPlots(figures);

  $("sweep").hidden = !isSweep;
  showSweepFigure(isSweep ? job : null);
  refresh($("points"), isSweep && job.result, () =>
    isSweep && job.result ? [sweepTable(job.result.points, (point) => openPoint(job, point))] : [],
  );
}

async function save() {
  const draft = structuredClone(state.draft);
  const request = evaluationOf(draft, state.source?.objective);
  if (sourceJob() && draft.name === (sourceJob().request.name ?? undefined)) {
    request.name = `${[...titleOf(sourceJob()).replace(/, adjusted$/, "")].slice(0, 190).join("")}, adjusted`;
  }
  $("save").disabled = true;
  const submitted = submit(jsonSubmission("evaluation", JSON.stringify(request)));
  adopt(await submitted.finally(() => ($("save").disabled = false)), draft);
}

export function startResults() {
  const guarded = (action) => () => action().catch((error) => notify(error.message));
  $("save").addEventListener("click", guarded(save));
  $("cancel").addEventListener(
    "click",
    guarded(() => call(`v1/jobs/${state.source.id}/cancel`, { method: "POST" })),
  );
  $("revert").addEventListener("click", () =>
    edit(() => (state.draft = structuredClone(state.source.draft))),
  );
  copies($("link"), () => new URL(`#job=${state.source.id}`, location.href).href);
  copies($("job-curl"), () => asCurl(jsonSubmission(sourceJob().kind, pretty(trimmed(sourceJob().request)))));
  new ResizeObserver(() => showPlots(figuresNow())).observe($("plots"));
  onChange(show);
}
