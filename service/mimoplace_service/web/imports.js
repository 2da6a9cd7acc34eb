// Files that are dropped, chosen or pasted. The server reads them, and what they hold goes into the draft.

import { explained, submit, withoutFlags } from "./api.js";
import { figuresNow } from "./checks.js";
import { $, button, note } from "./dom.js";
import { listOf, only, trimmed, without } from "./draft.js";
import { fit } from "./editor.js";
import { gathered } from "./far-fields.js";
import { completed, isPopulated, keepBoard, onBoard, radarOf } from "./own-board.js";
import { boxOf, centreOf, holds, shifted, tidy } from "./parts.js";
import { draftOf, isPair, layoutOf, setLayout, SIDES, wavelengthOf } from "./requests.js";
import { edit, open, state } from "./state.js";

let lastKeepOuts = []; // of the outline before, which go when it does
let retried = null; // the file that the dialog is for; null for pasted text

const COUNTS = ["count", ...SIDES];

function scaled(value, factor, name) {
  if (typeof value === "string" || (Number.isInteger(value) && COUNTS.includes(name))) return value;
  if (typeof value === "number") return factor === 1 ? value : tidy(value * factor);
  if (Array.isArray(value)) return value.map((each) => scaled(each, factor));
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, scaled(each, factor, key)]));
}

function factorInto(draft, found) {
  if (found.unit === (draft.unit ?? "wavelength")) return 1;
  const factor = wavelengthOf(draft) / wavelengthOf({ ...draft, unit: found.unit });
  if (factor) return factor;
  throw new Error(`Its unit is ${found.unit}, which is not the board's. Enter the carrier first.`);
}

const outlineWith = (keepOuts) =>
  `an outline${keepOuts.length ? ` with ${keepOuts.length} keep-out${keepOuts[1] ? "s" : ""}` : ""}`;

function takeBoard(draft, board, keepOuts, said) {
  const [before, box] = [boxOf(draft.board), boxOf(board)];
  const known = [...lastKeepOuts, ...keepOuts].map((shape) => JSON.stringify(shape));
  const own = listOf(draft.keep_out).filter(
    (shape) => !state.example && !known.includes(JSON.stringify(shape)),
  );
  Object.assign(draft, { board, keep_out: [...own, ...keepOuts] });
  lastKeepOuts = structuredClone(keepOuts);
  said.push(outlineWith(keepOuts));

  // A CAD file has its own origin, which is often far from the old board's.
  const chips = listOf(draft.chips).filter(boxOf);
  const strays = chips.some(({ at }) => !holds(box, at));
  if (strays) {
    const from = before ? centreOf(before) : chips[0].at;
    const by = centreOf(box).map((value, axis) => value - from[axis]);
    draft.chips = chips.map((chip) => shifted(chip, by));
  }
  if (
    Object.values(layoutOf(draft) ?? {})
      .flat()
      .some((at) => !holds(box, at))
  ) {
    setLayout(draft, null);
    state.source = null;
  }
  const warnings = strays ? ["The chips were moved onto the new outline. Put them where they belong."] : [];
  const isOff = (at) => isPair(at) && !holds(box, at);
  for (const side of SIDES.filter((each) => listOf(draft[each]?.fixed).some(isOff))) {
    draft[side].fixed = draft[side].fixed.filter((at) => !isOff(at));
    warnings.push(`Pinned ${side.toUpperCase()} off the new outline were removed. Undo brings them back.`);
  }
  return warnings;
}

// A layout that lies off the board is of another one.
function leaveBoard(draft, layout) {
  const box = boxOf(draft.board);
  if (!box || SIDES.every((side) => layout[side].positions.every((at) => holds(box, at)))) return [];
  for (const name of ["board", "keep_out", "chips", "feeds"]) delete draft[name];
  for (const side of SIDES) delete draft[side]?.area;
  return ["This layout is not on the board that you had, so that board was put away. Undo brings it back."];
}

function takeResponses(draft, responses) {
  const layout = layoutOf(draft);
  if (!layout) throw new Error("These responses have no positions. Open or place their layout first.");
  const sides = SIDES.filter((side) => responses[side]);
  for (const side of sides) {
    const [count, given] = [layout[side].length, responses[side].gain_db.length];
    if (count !== given)
      throw new Error(`The layout has ${count} ${side.toUpperCase()}, and these are responses of ${given}. Name the TX and the RX.`);
    draft[side].responses = responses[side];
  }
  return `the responses of ${sides.map((side) => side.toUpperCase()).join(" and ")}`;
}

// A KiCad board numbers its antennas by pin, and so does whoever measures it. A placement does not.
function aboutOrder(responses) {
  const { routes } = figuresNow();
  const isMixed = (lines) => lines.some((line, at) => at && (line.chip - lines[at - 1].chip || line.pin - lines[at - 1].pin) < 0);
  return SIDES.filter((side) => responses[side] && isMixed(listOf(routes?.[side]))).map(
    (side) =>
      `The ${side.toUpperCase()} responses were taken in the order of the drawing, which is not that of the pins. ` +
      "If they are numbered by pin, open the routed board under Evaluate first, or list them under Options.",
  );
}

const hasResponses = (found) => SIDES.some((side) => found[side]?.responses);

// Returns what was read in words, and the warnings.
function take(found, patternFor) {
  const [said, warnings] = [[], [...found.warnings]];
  let draft = structuredClone(state.draft);
  const responses = hasResponses(found) && { tx: found.tx?.responses, rx: found.rx?.responses };
  if (responses) {
    // They are no lengths, and the view that they were read over is the draft's own.
    const sides = found.unit ? SIDES.map((side) => [side, only(found[side], ["positions"])]) : [];
    found = { ...only(found, ["unit", "frequency_hz"]), ...Object.fromEntries(sides) };
    if (!found.unit) {
      said.push(takeResponses(draft, responses));
      warnings.push(...aboutOrder(responses));
    }
  }
  if (found.tx && state.example) {
    // An example's board and antennas are not those of this layout.
    draft = { ...only(draft, ["frequency_hz"]), unit: found.unit };
    if (state.draft.objective?.name === "sidelobe")
      draft.objective = without(state.draft.objective, ["resolution_deg"]);
    if (draft.frequency_hz && !found.frequency_hz && !found.unit.includes("wavelength")) {
      warnings.push(`The file names no carrier. Check that ${draft.frequency_hz / 1e9} GHz is right.`);
    }
  }
  if (found.frequency_hz && found.unit) draft.frequency_hz = found.frequency_hz;
  if (found.fov_deg) {
    delete draft.fov_deg;
    if (draft.objective?.name === "coherence") draft.fov_deg = found.fov_deg;
    else draft.objective = { ...draft.objective, name: "sidelobe", fov_deg: found.fov_deg };
  }
  const lengths = found.unit
    ? scaled(only(found, ["board", "keep_out", ...SIDES]), factorInto(draft, found))
    : {};
  edit(() => {
    if (lengths.board) warnings.push(...takeBoard(draft, lengths.board, lengths.keep_out ?? [], said));
    if (lengths.tx) {
      if (!lengths.board) warnings.push(...leaveBoard(draft, lengths));
      setLayout(draft, lengths);
      for (const side of SIDES)
        draft[side] = { ...without(draft[side], ["responses"]), count: lengths[side].positions.length, fixed: [] };
      Object.assign(state, { kind: "evaluation", source: null });
      said.push(`${draft.tx.count} TX and ${draft.rx.count} RX`);
    }
    if (responses && found.unit) said.push(takeResponses(draft, responses));
    if (responses) state.kind = "evaluation";
    if (found.pattern) {
      const sides = patternFor ? [patternFor] : SIDES;
      for (const side of sides) draft[side] = { ...draft[side], pattern: structuredClone(found.pattern) };
      said.push(`an element pattern for ${patternFor?.toUpperCase() ?? "TX and RX"}`);
    }
    state.draft = draft;
  });
  return [said.join("; "), warnings];
}

// As `take`, for a populated board.
function takePopulated(found) {
  const radar = structuredClone(state.example ? radarOf(state.draft) : state.draft);
  const lengths = scaled(only(found, ["board", "keep_out", "chips", ...SIDES]), factorInto(radar, found));
  const warnings = [...found.warnings];
  if (state.example)
    warnings.unshift("The band, the view, the patterns and the line rules are the example's. Enter your own.");
  if (found.chips && !radar.feeds) warnings.push("To get feed lines too, enter their rules under Feed lines.");
  lastKeepOuts = structuredClone(lengths.keep_out);
  open(state.kind === "sweep" ? "sweep" : "placement", onBoard(radar, lengths));
  const said = [
    outlineWith(found.keep_out),
    found.chips && `the pins of ${found.chips.map(({ name }) => name).join(", ")}`,
    found.tx && `${found.tx.count} TX and ${found.rx.count} RX to place`,
  ];
  return [said.filter(Boolean).join("; "), warnings];
}

// A request in JSON opens as it is. A result, or another tool's JSON, is a layout like any other.
function asRequest(text) {
  try {
    const data = JSON.parse(text);
    if (data.base && data.vary) return ["sweep", data];
    if (data.tx?.count) return ["placement", data];
    if ((data.objective || data.feeds) && !data.tx?.positions && !Array.isArray(data.tx))
      return ["placement", completed(data, state.draft)];
    const isImport = data.warnings && !("seed" in data); // a job's request has both
    return data.tx.positions && !("coherence" in data) && !isImport ? ["evaluation", data] : null;
  } catch {
    return null;
  }
}

async function read(file, { side, ...options } = {}) {
  const text = await file.text();
  const request = asRequest(text);
  if (state.kind !== "evaluation" && isPopulated(text)) options.populated ??= "true";
  let [what, warnings] = ["a request", []];
  if (request) {
    open(request[0], draftOf(request[0], trimmed(request[1])));
  } else {
    const send = (query) =>
      submit({
        path: `v1/imports?${new URLSearchParams(query)}`,
        type: "application/octet-stream",
        body: file,
      });
    const view = state.draft.fov_deg ?? state.draft.objective?.fov_deg;
    if (/\.zip$/i.test(file.name) && view) options.fov_deg ??= String(view);
    // Only a pattern or responses, which may hold several frequencies, are told the carrier.
    const { frequency_hz } = state.draft;
    const told = () => send({ ...options, frequency_hz });
    let found = await send(options).catch((error) => {
      if (frequency_hz && error.errors[0]?.pointer === "/frequency_hz") return told();
      throw error;
    });
    const isUntold = hasResponses(found) && found.frequency_hz && found.frequency_hz !== frequency_hz;
    if ((found.pattern || (isUntold && !(found.unit && state.example))) && frequency_hz) found = await told();
    if (options.populated === "true") {
      [what, warnings] = takePopulated(found);
      keepBoard(file, options, state.draft);
    } else {
      [what, warnings] = take(found, side);
    }
  }
  fit();
  const done = note(`${file.name}: ${what}. `, "info");
  if (!request)
    done.append(
      button("Options", () => ask(file), { className: "link" }),
      " ",
    );
  done.append(button("Dismiss", () => $("file-notes").replaceChildren(), { className: "link" }));
  $("file-notes").append(done, ...warnings.map((warning) => note(withoutFlags(warning))));
}

function ask(file, error) {
  retried = file;
  $("file-form").reset();
  $("file-title").textContent = file ? file.name : "Paste a layout";
  $("layout").parentElement.hidden = Boolean(file);
  $("file-error").textContent = error ? explained(error) : "";
  $("file-dialog").showModal();
}

// A table of responses needs its layout, which would also replace them, so it is read after that.
async function inOrder(files) {
  const heads = await Promise.all(files.map((file) => file.slice(0, 400).text()));
  const isLate = (_, at) => /\.zip$/i.test(files[at].name) || /^[^{]*phase/i.test(heads[at]);
  return [...files.filter((file, at) => !isLate(file, at)), ...files.filter(isLate)];
}

async function readAll(files) {
  $("file-notes").replaceChildren();
  for (const file of await inOrder(await gathered(files))) {
    try {
      await read(file);
    } catch (error) {
      $("file-notes").append(note(`${file.name} was not read. ${explained(error)}`, "error"));
      if (!$("file-dialog").open) ask(file, error);
    }
  }
}

async function readAgain(event) {
  event.preventDefault();
  const options = [...new FormData($("file-form"))].filter(([, value]) => value.trim());
  $("file-notes").replaceChildren();
  try {
    await read(retried ?? new File([$("layout").value], "Pasted text"), Object.fromEntries(options));
    $("file-dialog").close();
  } catch (error) {
    $("file-error").textContent = explained(error);
  }
}

export function startImports() {
  for (const each of document.querySelectorAll(".choose-file"))
    each.addEventListener("click", () => $("file").click());
  $("file").addEventListener("change", () => {
    readAll([...$("file").files]);
    $("file").value = ""; // so that the same file can be chosen again after a change
  });
  $("paste").addEventListener("click", () => ask(null));
  $("file-form").addEventListener("submit", readAgain);
  $("file-cancel").addEventListener("click", () => $("file-dialog").close());
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type !== "drop") return;
      if (document.body.dataset.view !== "design") location.hash = "";
      readAll([...event.dataTransfer.files]);
    });
  }
}
