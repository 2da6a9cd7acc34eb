// The list of jobs, newest first, and the choice of two to compare.

import { call } from "./api.js";
import { $, badge, element, refresh, table } from "./dom.js";
import { scoresOf, timeOf, titleOf } from "./report.js";
import { onChange, state } from "./state.js";

const PAGE = 15;
const REFRESH_MS = 4000;
let jobs = [];
let ticked = [];
let next = null;
let turn = 0;
let timer;

export function startHistory() {
  $("status").addEventListener("change", () => listJobs());
  $("more").addEventListener("click", () => listJobs(next));
  $("compare-ticked").addEventListener("click", () => (location.hash = `compare=${ticked}`));
  $("compare-with").addEventListener("change", ({ target }) => {
    location.hash = target.value === "all" ? "all" : `compare=${target.value},${state.source.id}`;
    target.value = "";
  });
  onChange(offerOthers);
}

function offerOthers() {
  const others = jobs.filter((job) => job.result?.metrics && job.id !== state.source?.id);
  refresh(
    $("compare-with"),
    others.map(({ id }) => id),
    () => [
      element("option", { value: "", hidden: true }, "Compare with"),
      ...others.map((job) => new Option(`${titleOf(job)} · ${scoresOf(job)[1]} · ${timeOf(job)}`, job.id)),
      new Option("All jobs…", "all"),
    ],
  );
}

// A third tick takes the place of the first.
function tick({ target }) {
  ticked = target.checked ? [...ticked, target.value].slice(-2) : ticked.filter((id) => id !== target.value);
  for (const box of $("jobs").querySelectorAll("input")) box.checked = ticked.includes(box.value);
  $("compare-ticked").disabled = ticked.length < 2;
}

function tickBox(job) {
  const properties = { type: "checkbox", value: job.id, checked: ticked.includes(job.id), onchange: tick };
  return job.result?.metrics ? element("input", { ...properties, ariaLabel: `Compare ${titleOf(job)}` }) : "";
}

export async function listJobs(cursor) {
  const mine = ++turn;
  clearTimeout(timer);
  const status = $("status").value;
  const query = new URLSearchParams({ limit: PAGE, ...(status && { status }), ...(cursor && { cursor }) });
  const page = await call(`v1/jobs?${query}`)
    .then((reply) => reply.json())
    .catch((error) => ({ error }));
  if (mine !== turn) return; // a later call has overtaken this one
  if (page.error) {
    $("jobs").replaceChildren(element("p", { className: "field-error" }, page.error.message));
  } else {
    jobs = [...(cursor ? jobs : []), ...page.items];
    next = page.next;
    render();
  }
  const changing = page.error ? page.error.passing : !cursor && jobs.some((job) => !job.finished_at);
  if (changing) timer = setTimeout(listJobs, REFRESH_MS);
}

function render() {
  const rows = jobs.map((job) => [
    element("a", { href: `#job=${job.id}` }, titleOf(job)),
    ...scoresOf(job),
    timeOf(job),
    badge(job.status),
    tickBox(job),
  ]);
  const none = $("status").value
    ? "No job has this status."
    : "No jobs yet. Describe your board, and place its antennas.";
  $("jobs").replaceChildren(
    rows.length
      ? table(["Job", "Coherence", "Peak sidelobe", "Ghost", "Submitted", "Status", "Compare"], rows)
      : element("p", { className: "muted" }, none),
  );
  $("more").hidden = !next;
  offerOthers();
}
