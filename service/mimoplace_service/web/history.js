// The list of jobs, newest first.

import { call } from "./api.js";
import { $, badge, element, table } from "./dom.js";
import { scoresOf, timeOf, titleOf } from "./report.js";

const PAGE = 15;
const REFRESH_MS = 4000;
let jobs = [];
let next = null;
let turn = 0;
let timer;

export function startHistory() {
  $("status").addEventListener("change", () => listJobs());
  $("more").addEventListener("click", () => listJobs(next));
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
  ]);
  const none = $("status").value
    ? "No job has this status."
    : "No jobs yet. Pick an example, or describe your board, and press Run.";
  $("jobs").replaceChildren(
    rows.length
      ? table(["Job", "Coherence", "Peak sidelobe", "Submitted", "Status"], rows)
      : element("p", { className: "muted" }, none),
  );
  $("more").hidden = !next;
}
