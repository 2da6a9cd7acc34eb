// A job's figure and downloads. Both are fetched, since a link or an image cannot send a key.

import { call, pause } from "./api.js";
import { $, element } from "./dom.js";
import { GIGAHERTZ } from "./fields.js";

const FORMATS = { csv: "CSV", dxf: "DXF", hfss: "HFSS", cst: "CST", mat: "MATLAB", svg: "SVG", png: "PNG" };
const OF_SWEEPS = ["csv", "svg", "png"];
const REDRAW_GAP_S = 0.5;

// Returns a function to call with each state of one job. It draws the latest, one figure at a time.
export function figureOf(signal) {
  let latest, drawn, shown, drawing;
  const version = (job) => `${job.status} ${job.best?.coherence}`;
  const caption = (text) => ($("figure-note").textContent = text);
  // A passing layout must not be taken for the result while the last figure is drawn.
  const dim = () =>
    $("figure").classList.toggle("stale", Boolean(latest.finished_at) && shown !== version(latest));

  async function draw() {
    drawing = true;
    while (!signal.aborted && drawn !== version(latest)) {
      const wanted = version(latest);
      try {
        const blob = await (await call(`v1/jobs/${latest.id}/export?format=svg`, { signal })).blob();
        if (signal.aborted) return;
        URL.revokeObjectURL($("figure").src);
        Object.assign($("figure"), { src: URL.createObjectURL(blob), hidden: false });
        caption("");
        drawn = shown = wanted;
        dim();
      } catch (error) {
        if (signal.aborted) return;
        caption(`No figure. ${error.message}`);
        if (error.passing) await pause(2);
        else drawn = wanted;
      }
      if (!latest.finished_at) await pause(REDRAW_GAP_S);
    }
    drawing = false;
  }

  $("figure").hidden = true;
  return (job) => {
    latest = job;
    dim();
    const drawable = job.result || (job.kind === "placement" && job.best);
    const waiting = job.status === "queued" ? "Waiting for a worker." : "Running.";
    if ($("figure").hidden)
      caption(drawable ? "Drawing." : job.finished_at ? "The job ended with no result." : waiting);
    if (drawable && !drawing) draw();
  };
}

export function showDownloads(job) {
  const isSweep = job.kind === "sweep";
  $("exports").hidden = !(job.finished_at && (job.result || (job.best && !isSweep)));
  $("side-option").hidden = isSweep;
  $("carrier-option").hidden = isSweep || Boolean(job.request.frequency_hz);
  $("export-error").textContent = "";
  const buttons = (isSweep ? OF_SWEEPS : Object.keys(FORMATS)).map((format) =>
    element(
      "button",
      { type: "button", onclick: (event) => download(job.id, format, event.target) },
      FORMATS[format],
    ),
  );
  $("formats").replaceChildren(...buttons);
}

async function download(id, format, button) {
  const option = (name) => ($(`${name}-option`).hidden ? "" : $(name).value.trim());
  $("export-error").textContent = "";
  button.disabled = true;
  try {
    const query = new URLSearchParams({ format });
    if (option("side")) query.set("side", option("side"));
    if (option("carrier")) query.set("frequency_hz", GIGAHERTZ.parse(option("carrier")));
    const reply = await call(`v1/jobs/${id}/export?${query}`);
    const [, name] = reply.headers.get("Content-Disposition").match(/filename="(.+)"/);
    const link = element("a", { href: URL.createObjectURL(await reply.blob()), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    const lacksCarrier = error.errors?.[0]?.pointer === "/frequency_hz" && !option("carrier");
    $("export-error").textContent = lacksCarrier
      ? `This layout is in wavelengths, and ${FORMATS[format]} needs real lengths. Enter the carrier in GHz.`
      : error.message;
    if (lacksCarrier) $("carrier").focus();
  } finally {
    button.disabled = false;
  }
}
