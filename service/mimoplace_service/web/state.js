// What the page is showing, and its history for undo.

const STORED = "mimoplace-draft";
const MOST_STEPS = 200;

// `source` is the job that the draft came from: {id, draft, objective, landed}. Its `draft` is what that
// job's figures are for, and it has `landed` once its layout is final.
export const state = { kind: "placement", draft: {}, example: "", source: null };

// What undo leaves alone: the source's job as last heard of, and the pointer of the selected part.
export const session = { job: null, selected: null };

const past = [];
const future = [];
const listeners = [];
let gesture = null;

export const onChange = (listener) => listeners.push(listener);
export const changed = () => listeners.forEach((listener) => listener());

// One step of undo. Steps in a row with the same `name`, such as those of a drag, count as one.
export function step(change, name = null) {
  if (name === null || name !== gesture) past.push(JSON.stringify(state));
  if (past.length > MOST_STEPS) past.shift();
  gesture = name;
  future.length = 0;
  change();
  changed();
}

export function edit(change, name) {
  step(() => {
    change(state.draft);
    state.example = "";
  }, name);
}

export function open(kind, draft, { example = "", source = null } = {}) {
  session.selected = null;
  step(() => Object.assign(state, { kind, draft, example, source }));
}

export const endGesture = () => void (gesture = null);

function travel(from, to) {
  if (!from.length) return;
  to.push(JSON.stringify(state));
  Object.assign(state, JSON.parse(from.pop()));
  endGesture();
  changed();
}

export const undo = () => travel(past, future);
export const redo = () => travel(future, past);
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;

export function select(pointer) {
  if (session.selected === pointer) return;
  session.selected = pointer;
  changed();
}

export const sourceJob = () => (session.job?.id === state.source?.id ? session.job : null);
export const isPlacing = () => sourceJob()?.kind === "placement" && !sourceJob().finished_at;

// Takes up the draft that this tab had before a reload, or else `first`.
export function restore(first) {
  Object.assign(state, JSON.parse(sessionStorage.getItem(STORED)) ?? first);
  addEventListener("pagehide", () => sessionStorage.setItem(STORED, JSON.stringify(state)));
}
