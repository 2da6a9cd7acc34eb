// Shows one job, and follows it until it ends.

import { asCurl, call, events, jsonSubmission, pause } from "./api.js";
import { $, badge, copies, notify } from "./dom.js";
import { pretty, trimmed } from "./draft.js";
import { figureOf, showDownloads } from "./exports.js";
import { editRequest } from "./form.js";
import { headlineOf, notesOf, tablesOf, timeOf, titleOf } from "./report.js";

let shown;

export function startJobView() {
  $("reuse").addEventListener("click", () => editRequest(shown));
  $("cancel").addEventListener("click", () =>
    call(`v1/jobs/${shown.id}/cancel`, { method: "POST" }).catch((error) => notify(error.message)),
  );
  copies($("link"), () => location.href);
  copies($("job-curl"), () => asCurl(jsonSubmission(shown.kind, pretty(trimmed(shown.request)))));
}

// A lost connection is made again, for as long as the job is on the page.
export async function followJob(id, signal, onStatus) {
  const drawFigure = figureOf(signal);
  let status;
  while (!signal.aborted) {
    try {
      for await (const job of events(id, signal)) {
        if (signal.aborted) return;
        notify();
        render(job);
        drawFigure(job);
        if (job.status !== status) onStatus((status = job.status));
        if (job.finished_at) return;
      }
    } catch (error) {
      if (signal.aborted) return;
      const hint =
        error.status === 404 && !$("key-button").hidden ? " Or it may belong to another API key." : "";
      notify(error.passing ? `${error.message} Trying again.` : error.message + hint);
      if (!error.passing) return void ($("job").hidden = true);
    }
    await pause(1);
  }
}

function render(job) {
  shown = job;
  document.title = `${titleOf(job)} · mimoplace`;
  $("job").hidden = false;
  $("job-title").replaceChildren(titleOf(job), " ", badge(job.status));
  $("job-facts").textContent = [timeOf(job), `job ${job.id}`, job.attempts > 1 && `attempt ${job.attempts}`]
    .filter(Boolean)
    .join(" · ");
  $("cancel").hidden = $("progress").hidden = Boolean(job.finished_at);
  $("progress").value = job.progress;
  $("notes").replaceChildren(...notesOf(job));
  $("headline").replaceChildren(...headlineOf(job));
  $("tables").replaceChildren(...tablesOf(job));
  showDownloads(job);
}
