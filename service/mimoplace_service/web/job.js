// Follows the job that the draft came from, and puts its layout on the board.

import { events, pause } from "./api.js";
import { $, notify } from "./dom.js";
import { trimmed } from "./draft.js";
import { fit } from "./editor.js";
import { listJobs } from "./history.js";
import { draftOfJob, setLayout } from "./requests.js";
import { changed, isPlacing, onChange, open, session, sourceJob, state, step } from "./state.js";

let followed = null;
let following;

const sourceOf = (job, draft) => ({
  id: job.id,
  draft: structuredClone(draft),
  objective: trimmed(job.request.objective),
  landed: job.kind !== "placement",
});

// Makes a job that was just submitted from `draft` the source.
export function adopt(job, draft) {
  session.job = job;
  $("file-notes").replaceChildren();
  step(() => (state.source = sourceOf(job, draft)));
}

function heard(job) {
  const isNews = job.status !== sourceJob()?.status;
  session.job = job;
  if (state.source?.id === job.id) {
    changed();
  } else {
    const draft = draftOfJob(job);
    $("file-notes").replaceChildren();
    open(job.kind, draft, { source: sourceOf(job, draft) });
    fit();
  }
  if (isNews) listJobs();
}

// A lost connection is made again, for as long as the job is on the page.
async function listen(id, signal) {
  let lost = false;
  while (!signal.aborted) {
    try {
      for await (const job of events(id, signal)) {
        if (signal.aborted) return;
        if (lost) notify(); // any other notice is not this job's to clear
        lost = false;
        heard(job);
        if (job.finished_at) return;
      }
    } catch (error) {
      if (signal.aborted) return;
      const hint =
        error.status === 404 && !$("key-button").hidden ? " Or it may belong to another API key." : "";
      lost = true;
      notify(error.passing ? `${error.message} Trying again.` : error.message + hint);
      if (!error.passing) {
        if (state.source?.id === id) state.source = null; // the draft outlives its job
        followJob(isPlacing() ? state.source.id : null);
        return changed();
      }
    }
    await pause(1);
  }
}

// Opens a job. Undo brings back the draft that it replaces.
export function followJob(id) {
  following?.abort();
  following = new AbortController();
  followed = id;
  if (id) listen(id, following.signal);
}

// Before anything is drawn, so that the picture and the number are always of the same event.
function land() {
  const job = sourceJob();
  if (!job || state.source.landed) return;
  const placed = job.result ?? job.best;
  if (placed || !job.finished_at)
    for (const draft of [state.draft, state.source.draft]) setLayout(draft, placed);
  state.source.landed = Boolean(job.finished_at);
}

export function startJobs() {
  let source = state.source?.id ?? null;
  onChange(() => {
    const id = state.source?.id ?? null;
    if (id !== source) {
      source = id;
      if (id !== followed) followJob(id);
      const address = id ? `#job=${id}` : "#";
      if (document.body.dataset.view === "design" && location.hash !== address)
        history.pushState(null, "", address);
    }
    land();
  });
}
