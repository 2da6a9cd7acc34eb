// The user's populated KiCad board: what it gives the draft, and the file that a layout goes back into.

import { isObject, listOf, only, without } from "./draft.js";
import { SIDES } from "./requests.js";

const OF_BOARDS = ["board", "keep_out", "chips"];
const OF_FOOTPRINTS = ["count", "element_size", "feed_edges"];
const OF_SITES = ["positions", "fixed", "grid", "pitch", "origin", "candidates", "area", "start"];
const PICKS = ["tx", "rx", "tx_prefix", "rx_prefix", "phase_centre"];

const files = []; // {file, picks, marks}, the newest first. A reload forgets them.

// Either of these tells that a request is of a board, even after the other has been edited.
const marksOf = ({ board, chips }) =>
  [board, listOf(chips)[0]?.at].filter(Boolean).map((each) => JSON.stringify(each));

export const ownBoardOf = (request) =>
  files.find(({ marks }) => marksOf(request).some((mark) => marks.includes(mark)));

export function keepBoard(file, options, request) {
  files.unshift({ file, picks: only(options, PICKS), marks: marksOf(request) });
  files.length = Math.min(files.length, 4);
}

// An outline with a few holes has no named net.
export const isPopulated = (text) =>
  /^\s*\(\s*kicad_pcb\b/.test(text) && /\(net\s+(?:\d+\s+)?"[^"]/.test(text);

// What an example says of the radar. Its board, its sites and its tolerances are not the user's.
export function radarOf(example) {
  const inMillimetres = example.unit === "mm" ? ["feeds", "min_tx_rx_spacing"] : [];
  const radar = { unit: "mm", ...only(example, ["frequency_hz", "bandwidth_hz", ...inMillimetres]) };
  if (radar.feeds) radar.feeds = without(radar.feeds, ["match"]);
  if (example.objective?.name === "sidelobe") radar.objective = example.objective;
  for (const side of SIDES) radar[side] = only(example[side], ["count", "pattern"]);
  return radar;
}

// `draft` on the board that was `found`, with nothing left of the board before.
export function onBoard(draft, found) {
  const placed = { ...without(draft, [...OF_BOARDS, "max_move"]), ...only(found, OF_BOARDS) };
  if (found.tx && !found.chips) delete placed.feeds;
  for (const side of SIDES) {
    const replaced = found[side] ? [...OF_SITES, ...OF_FOOTPRINTS] : OF_SITES;
    placed[side] = { ...without(draft[side], replaced), ...found[side] };
  }
  return placed;
}

// A request that describes the radar alone, completed by the user's board if `draft` has that.
export function completed(request, draft) {
  if (!ownBoardOf(draft) || (request.unit ?? draft.unit) !== draft.unit) return request;
  const whole = { ...only(draft, ["unit", ...OF_BOARDS]), ...request };
  whole.keep_out = [...listOf(request.keep_out), ...listOf(draft.keep_out)];
  for (const side of SIDES)
    whole[side] = { ...only(draft[side], OF_FOOTPRINTS), ...(isObject(request[side]) && request[side]) };
  return structuredClone(whole);
}
