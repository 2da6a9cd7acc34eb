// Starts the page. Its address says what it shows: the draft, #job=<id>, #compare=<id>,<id> or #all jobs.

import { askForKey } from "./api.js";
import { startChecks } from "./checks.js";
import { showComparison, startComparison } from "./compare.js";
import { $, notify } from "./dom.js";
import { startEditor } from "./editor.js";
import { exampleState, startForm } from "./form.js";
import { listJobs, startHistory } from "./history.js";
import { startImports } from "./imports.js";
import { startInspector } from "./inspector.js";
import { followJob, startJobs } from "./job.js";
import { startResults } from "./results.js";
import { changed, restore, state } from "./state.js";

let visit;

function navigate() {
  visit?.abort();
  visit = new AbortController();
  notify();
  const pair = location.hash.match(/^#compare=([\w-]+)(?:,|%2C)([\w-]+)/i)?.slice(1);
  const id = location.hash.match(/^#job=([\w-]+)/)?.[1];
  document.body.dataset.view = pair ? "compare" : location.hash === "#all" ? "jobs" : "design";
  document.title = "mimoplace";
  document.querySelector("main").scrollTo(0, 0);
  if (pair) showComparison(pair, visit.signal);
  followJob(id ?? state.source?.id ?? null);
  listJobs();
  changed();
}

restore(exampleState());
// They hear of each change in this order. The board comes last, since the others set how large it is.
startJobs();
startChecks();
startForm();
startResults();
startInspector();
startEditor();
startImports();
startHistory();
startComparison();
$("key-button").addEventListener("click", async () => (await askForKey()) && navigate());
addEventListener("hashchange", navigate);
addEventListener("click", ({ target }) => target.closest("#exports") || ($("exports").open = false), true);
navigate();
