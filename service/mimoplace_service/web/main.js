// Starts the page. Its address says which job it shows: #job=<id>.

import { askForKey } from "./api.js";
import { $, notify } from "./dom.js";
import { startForm } from "./form.js";
import { listJobs, startHistory } from "./history.js";
import { followJob, startJobView } from "./job.js";

let visit;

function navigate() {
  visit?.abort();
  visit = new AbortController();
  notify();
  $("job").hidden = true;
  document.title = "mimoplace";
  document.querySelector("main").scrollTo(0, 0);
  const id = location.hash.match(/^#job=([\w-]+)/)?.[1];
  if (id) followJob(id, visit.signal, () => listJobs());
  listJobs();
}

startForm();
startJobView();
startHistory();
$("key-button").addEventListener("click", async () => (await askForKey()) && navigate());
addEventListener("hashchange", navigate);
navigate();
