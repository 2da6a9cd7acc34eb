// The request form. Its fields, its JSON and the board are three views of one draft.

import { asCurl, jsonSubmission, submit } from "./api.js";
import { clearError, Control, showError } from "./controls.js";
import { $, copies, element } from "./dom.js";
import { isObject, isWithin, leaves, listOf, pretty } from "./draft.js";
import { fit } from "./editor.js";
import { EXAMPLES } from "./examples.js";
import { FIELDS } from "./fields.js";
import { adopt } from "./job.js";
import { partsOf } from "./parts.js";
import { draftOf, evaluationOf, layoutOf, requestOf, retyped, SIDES } from "./requests.js";
import { offerStart } from "./start.js";
import { changed, edit, endGesture, onChange, open, select, state } from "./state.js";

// The board shows these, or every stored request has them.
const UNREMARKABLE = /^\/(chips|keep_out|time_limit_s|.x\/(positions|fixed))$/;
const controls = [];
let written; // the request that the JSON text stands for

const requestNow = () =>
  state.kind === "evaluation"
    ? evaluationOf(state.draft, state.source?.objective)
    : requestOf(state.kind, state.draft);

// From a pointer into the request to one into the draft.
const inDraft = (pointer) =>
  (state.draft.fov_deg == null && isWithin(pointer, "/fov_deg") ? "/objective" : "") +
  pointer.replace(/^\/base(?=\/)/, "");

export function exampleState(name = Object.keys(EXAMPLES.placement)[0]) {
  const kind = Object.keys(EXAMPLES).find((each) => name in EXAMPLES[each]);
  return { kind, draft: structuredClone(draftOf(kind, EXAMPLES[kind][name])), example: name };
}

function runLabel() {
  if (state.kind !== "placement") return state.kind === "sweep" ? "Run the sweep" : "Evaluate layout";
  return SIDES.some((side) => listOf(state.draft[side]?.fixed).length)
    ? "Optimise the rest"
    : "Place antennas";
}

function follow() {
  const { kind, draft } = state;
  for (const tab of $("kinds").children) tab.ariaPressed = tab.value === kind;
  $("example").value = state.example;
  $("run").textContent = runLabel();
  $("layout-section").hidden = kind !== "evaluation";
  $("sweep-fields").hidden = kind !== "sweep";
  const layout = layoutOf(draft);
  $("layout-facts").textContent = layout
    ? `The ${layout.tx.length} TX and ${layout.rx.length} RX on the board.`
    : "Open a table of positions, a KiCad board or a TI configuration.";
  for (const control of controls) control.follow();

  const request = requestNow();
  if (written !== JSON.stringify(request)) {
    written = JSON.stringify(request);
    $("json").value = pretty(request);
    $("fields").inert = false;
    $("form-error").textContent = "";
  }
  const extras = leaves(request)
    .map(inDraft)
    .filter(
      (leaf) => !UNREMARKABLE.test(leaf) && !controls.some(({ field }) => isWithin(leaf, field.pointer)),
    )
    .map((leaf) => leaf.replace(/(?<=\/responses)\/.*/, "").slice(1).replaceAll("/", "."));
  $("json-extras").textContent = extras.length ? `also sets ${[...new Set(extras)].join(", ")}` : "";
}

function takeJson() {
  let request;
  try {
    request = JSON.parse($("json").value);
  } catch {
    // The server says what is wrong with it.
  }
  // Until the text is a request again, a field would overwrite it.
  $("fields").inert = !isObject(request);
  if (!isObject(request)) return;
  edit(() => {
    state.draft = retyped(state.draft, state.kind, request);
    written = JSON.stringify(requestNow());
  }, "json");
}

function chooseKind(kind) {
  state.kind = kind;
  const count = state.draft.rx?.count ?? 4;
  if (kind === "sweep") {
    state.draft.vary ??= [count - 2, count - 1, count].filter((n) => n > 0).map((n) => ({ "rx.count": n }));
  }
  clearErrors();
  changed();
}

// What to send, or null if something is amiss.
function submission() {
  clearErrors();
  const faulty = controls.filter(({ fault, box }) => fault && !box.hidden);
  if (faulty.length)
    return showErrors(faulty.map(({ field, fault }) => ({ pointer: field.pointer, detail: fault })));
  if (state.kind === "evaluation" && !layoutOf(state.draft) && !$("json-editor").open) {
    $("form-error").textContent = "There is no layout yet. Open a file, or place the antennas first.";
    return null;
  }
  return jsonSubmission(state.kind, $("json").value);
}

function clearErrors() {
  $("request").querySelectorAll("[aria-invalid]").forEach(clearError);
  $("form-error").textContent = "";
}

function showErrors(errors) {
  const messages = errors.map(({ pointer: full, detail }) => {
    const pointer = inDraft(full);
    const control = controls.find(({ box, field }) => !box.hidden && isWithin(pointer, field.pointer));
    if (control)
      return showError(control.input, pointer === control.field.pointer ? detail : `${pointer}: ${detail}`);
    const part = partsOf(state.draft).find((each) => isWithin(pointer, each.pointer));
    if (part) select(part.pointer);
    if (part || /^\/(chips|keep_out|.x(\/fixed.*)?)$/.test(pointer)) {
      return showError($("parts"), part ? `${part.label}: ${detail}` : detail);
    }
    return pointer || $("json-editor").open
      ? showError($("json"), full ? `${full}: ${detail}` : detail)
      : showError($("parts"), detail);
  });
  $("form-error").textContent = "Not submitted: see the marked fields.";
  $("request").querySelector("[aria-invalid]").focus({ preventScroll: true });
  messages[0].scrollIntoView({ block: "center" });
  return null;
}

async function run(event) {
  event.preventDefault();
  const request = !$("run").ariaBusy && submission();
  if (!request) return;
  const draft = structuredClone(state.draft);
  $("run").ariaBusy = true; // `disabled` would lose the focus
  try {
    adopt(await submit(request), draft);
    document.querySelector("main").scrollIntoView();
  } catch (error) {
    if (error.errors?.length) showErrors(error.errors);
    else $("form-error").textContent = error.message;
  } finally {
    $("run").ariaBusy = null;
  }
}

export function startForm() {
  for (const [id, fields] of Object.entries(FIELDS)) {
    const some = fields.map((field) => new Control(field));
    $(id).append(...some.map(({ box }) => box));
    controls.push(...some);
  }
  for (const tab of $("kinds").children) {
    const options = Object.keys(EXAMPLES[tab.value]).map((name) => new Option(name));
    $("example").append(element("optgroup", { label: tab.textContent }, ...options));
    tab.addEventListener("click", () => chooseKind(tab.value));
  }
  $("example").addEventListener("change", () => {
    const { kind, draft, example } = exampleState($("example").value);
    clearErrors();
    $("file-notes").replaceChildren();
    open(kind, draft, { example });
    fit();
  });
  $("json").addEventListener("input", takeJson);
  $("json").addEventListener("change", endGesture);
  $("request").addEventListener("submit", run);
  copies($("form-curl"), () => {
    const request = submission();
    return request && asCurl(request);
  });
  offerStart();
  onChange(follow);
}
