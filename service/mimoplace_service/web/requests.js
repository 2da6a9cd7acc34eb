// The page edits one draft: a board, its goal and a layout. Each kind of request is a part of that draft.

import { isObject, listOf, only, trimmed, without } from "./draft.js";

export const SIDES = ["tx", "rx"];
const SITES = ["count", "grid", "pitch", "origin", "candidates", "fixed"];
const OF_LAYOUTS = ["positions", "responses"];
const OF_PLACEMENTS = ["method", "runs"];
const SIMULATIONS = ["tolerance", "recovery"];
const OF_EVALUATIONS = ["fov_deg", "range_m", ...SIMULATIONS];
const OF_SWEEPS = ["vary", "seeds"];
const LIGHT_SPEED = 299792458;

// The wavelength in the unit of `request`; NaN if that takes a carrier, and there is none.
export function wavelengthOf({ unit = "wavelength", frequency_hz }) {
  const metres = frequency_hz > 0 ? LIGHT_SPEED / frequency_hz : NaN;
  return { wavelength: 1, half_wavelength: 2, m: metres, mm: metres * 1000 }[unit] ?? NaN;
}

export const unitOf = ({ unit = "wavelength" }) =>
  ({ wavelength: "λ", half_wavelength: "λ/2" })[unit] ?? String(unit);

export const isPair = (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);

// {tx, rx}, each a list of [x, y]; or null.
export function layoutOf(draft) {
  const [tx, rx] = SIDES.map((side) => listOf(draft[side]?.positions));
  return tx.length && rx.length && [...tx, ...rx].every(isPair) ? { tx, rx } : null;
}

export function setLayout(draft, placed) {
  for (const side of SIDES) {
    draft[side] = without(draft[side], OF_LAYOUTS);
    if (placed) draft[side].positions = structuredClone(placed[side].positions);
  }
}

function withSides(request, change) {
  const sides = SIDES.filter((side) => isObject(request[side]));
  return { ...request, ...Object.fromEntries(sides.map((side) => [side, change(request[side], side)])) };
}

// Less the requirements on figures of these parts of a result.
function unjudged(request, parts) {
  if (!isObject(request.requirements)) return request;
  const names = Object.keys(request.requirements).filter((name) => parts.includes(name.split(".")[0]));
  return { ...request, requirements: without(request.requirements, names) };
}

// Fields that no kind knows stay in, so that the server can say what is wrong with them.
export function requestOf(kind, draft) {
  if (kind === "sweep") {
    const base = without(requestOf("placement", draft), ["name"]);
    return { ...only(draft, ["name"]), base, ...only(draft, OF_SWEEPS) };
  }
  const evaluates = kind === "evaluation";
  const request = without(draft, [...OF_SWEEPS, ...(evaluates ? OF_PLACEMENTS : OF_EVALUATIONS)]);
  const { name, fov_deg, resolution_deg } = request.objective ?? {};
  if (name === "sidelobe" && resolution_deg == null && (evaluates || fov_deg == null)) {
    delete request.objective;
    if (fov_deg != null) request.fov_deg = fov_deg; // an evaluation can do without a resolution
  }
  const judged = evaluates ? request : unjudged(request, ["as_built", "tolerance", "near_field"]);
  return trimmed(withSides(judged, (side) => without(side, evaluates ? SITES : OF_LAYOUTS)));
}

export function draftOf(kind, request) {
  if (kind === "sweep") return { ...draftOf("placement", request.base ?? {}), ...without(request, ["base"]) };
  if (kind === "placement") return structuredClone(request);
  const draft = withSides(structuredClone(request), (side) => {
    const positions = listOf(side.positions).map((each) => (Array.isArray(each) ? each : [each, 0]));
    return positions.length ? { count: positions.length, ...side, positions } : side;
  });
  if (draft.fov_deg != null) draft.objective ??= { name: "sidelobe", fov_deg: draft.fov_deg };
  if (String(draft.fov_deg) === String(draft.objective?.fov_deg)) delete draft.fov_deg;
  return draft;
}

export function draftOfJob({ kind, request, result, best }) {
  const draft = draftOf(kind, trimmed(request));
  if (kind === "placement") setLayout(draft, result ?? best);
  return draft;
}

// `draft` after `request` was typed as JSON. What that kind of request has no place for is kept.
export function retyped(draft, kind, request) {
  const typed = draftOf(kind, request);
  if (typed.unit !== draft.unit) return typed;
  const evaluates = kind === "evaluation";
  const kept = only(draft, [
    ...(evaluates ? OF_PLACEMENTS : OF_EVALUATIONS),
    ...(kind === "sweep" ? [] : OF_SWEEPS),
  ]);
  const hidden = evaluates ? SITES : OF_LAYOUTS;
  return withSides({ ...typed, ...kept }, (side, name) => ({ ...only(draft[name], hidden), ...side }));
}

// The evaluation of the draft's layout. `filled` is the objective as the server last spelled it out.
export function evaluationOf(draft, filled) {
  const { objective } = draft;
  const isVague = !objective || (objective.name === "coherence" && objective.directions == null);
  const fits = filled && isVague && (objective ?? filled).name === filled.name;
  return requestOf("evaluation", fits ? { ...draft, objective: { ...filled, ...objective } } : draft);
}

// Just what bears on the figures that the page shows while a layout is adjusted.
export function checkOf(draft, filled) {
  const absent = SIDES.some((side) => draft[side]?.responses) ? SIMULATIONS : [...SIMULATIONS, "as_built"];
  const request = unjudged(evaluationOf(draft, filled), absent);
  const ruled = request.max_move == null ? withSides(request, (side) => without(side, ["start"])) : request;
  return JSON.stringify(without(ruled, ["name", "seed", "time_limit_s", ...SIMULATIONS]));
}
