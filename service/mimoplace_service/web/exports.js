// A job's downloads, and a sweep's figure. Both are fetched, since a link or an image cannot send a key.

import { call, explained } from "./api.js";
import { $, button, element, refresh } from "./dom.js";
import { GIGAHERTZ } from "./fields.js";
import { ownBoardOf } from "./own-board.js";

const FORMATS = {
  kicad: "KiCad board",
  dxf: "DXF",
  csv: "CSV",
  hfss: "HFSS",
  cst: "CST",
  mat: "MATLAB",
  ti: "TI .cfg",
  svg: "SVG figure",
  png: "PNG figure",
};
const OF_SWEEPS = ["csv", "svg", "png"];
let drawn = null;

export async function showSweepFigure(job) {
  const wanted = job?.result ? job.id : null;
  const caption = (text) => ($("figure-note").textContent = text);
  if (job && !wanted) {
    caption(job.finished_at ? "The sweep ended with no result." : `The sweep is ${job.status}.`);
  }
  if (wanted === drawn) return;
  drawn = wanted;
  $("figure").hidden = true;
  if (!wanted) return;
  caption("Drawing.");
  try {
    const blob = await (await call(`v1/jobs/${wanted}/export?format=svg`)).blob();
    if (drawn !== wanted) return;
    URL.revokeObjectURL($("figure").src);
    Object.assign($("figure"), { src: URL.createObjectURL(blob), hidden: false });
    caption("");
  } catch (error) {
    if (drawn === wanted) caption(`No figure. ${error.message}`);
  }
}

export function showDownloads(job) {
  const isSweep = job?.kind === "sweep";
  $("exports").hidden = !(job?.finished_at && (job.result || (job.best && !isSweep)));
  if ($("exports").hidden) return;
  const own = !isSweep && ownBoardOf(job.request);
  refresh($("formats"), [job.id, own?.file?.name, own?.file?.lastModified, own?.picks], () => {
    $("side-option").hidden = isSweep;
    $("numbering").hidden = isSweep || Boolean(own);
    $("own-board").hidden = !own;
    $("own-name").textContent = own?.file?.name ?? "";
    $("carrier-option").hidden = isSweep || Boolean(job.request.frequency_hz);
    $("export-error").textContent = "";
    const buttons = (isSweep ? OF_SWEEPS : Object.keys(FORMATS)).map((format) =>
      button(FORMATS[format], ({ target }) => download(job.id, format, target, format === "kicad" && own)),
    );
    const other = own
      ? button("New board", ({ target }) => download(job.id, "kicad", target))
      : !isSweep && button("My board…", ({ target }) => chooseBoard(job.id, target));
    return buttons.toSpliced(1, 0, other);
  });
}

function chooseBoard(id, pressed) {
  const onchange = ({ target }) => download(id, "kicad", pressed, { file: target.files[0] });
  element("input", { type: "file", accept: ".kicad_pcb", onchange }).click();
}

// With `own`, the layout goes into that file of the user's.
async function download(id, format, pressed, own) {
  const option = (name) => ($(`${name}-option`).hidden ? "" : $(name).value.trim());
  $("export-error").textContent = "";
  pressed.disabled = true;
  try {
    const query = new URLSearchParams({ format, ...own?.picks });
    if (option("side") && !own) query.set("side", option("side"));
    if (option("carrier")) query.set("frequency_hz", GIGAHERTZ.parse(option("carrier")));
    const reply = await call(`v1/jobs/${id}/export?${query}`, own ? { method: "POST", body: own.file } : {});
    const name = own
      ? own.file.name.replace(/(-placed)?(\.kicad_pcb)?$/i, "-placed.kicad_pcb")
      : reply.headers.get("Content-Disposition").match(/filename="(.+)"/)[1];
    const link = element("a", { href: URL.createObjectURL(await reply.blob()), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    const lacksCarrier = error.errors?.[0]?.pointer === "/frequency_hz" && !option("carrier");
    $("export-error").textContent = lacksCarrier
      ? `This layout is in wavelengths, and ${FORMATS[format]} needs real lengths. Enter the carrier in GHz.`
      : explained(error);
    if (lacksCarrier) $("carrier").focus();
  } finally {
    pressed.disabled = false;
  }
}
