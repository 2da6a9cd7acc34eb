// The request form. Its fields and its JSON are two views of one draft.

import { asCurl, jsonSubmission, submit } from "./api.js";
import { $, copies, element } from "./dom.js";
import { leaves, pretty, setAt, trimmed, valueAt } from "./draft.js";
import { EXAMPLES } from "./examples.js";
import { FIELDS } from "./fields.js";

const drafts = {};
const exampleNames = {};
let kind;
let controls = [];

const draft = () => drafts[kind];
const isFile = () => kind === "evaluation";
const layoutIsJson = () => isFile() && draft().layout.trimStart().startsWith("{");

export function editRequest(job) {
  const request = trimmed(job.request);
  open(job.kind, job.kind === "evaluation" ? { layout: pretty(request) } : request, "");
  $("request").scrollIntoView();
}

function open(newKind, request, example) {
  kind = newKind;
  drafts[kind] = structuredClone(request);
  exampleNames[kind] = example;
  for (const tab of $("kinds").children) tab.ariaPressed = tab.value === kind;
  const names = Object.keys(EXAMPLES[kind]).map((name) => new Option(name));
  $("example").replaceChildren(element("option", { value: "", hidden: true }, "Your own"), ...names);
  $("example").value = example;
  $("layout-editor").hidden = !isFile();
  $("json-editor").hidden = isFile();
  $("layout").value = isFile() ? draft().layout : "";
  $("json").value = pretty(draft());
  controls = [];
  $("fields").inert = false;
  const groups = Object.entries(FIELDS[kind]).map(([title, fields]) =>
    element("fieldset", {}, element("legend", {}, title), ...fields.map(build)),
  );
  $("fields").replaceChildren(...groups);
  fill(controls);
  clearErrors();
}

function build(field) {
  const options = Object.entries(field.choices ?? {}).map(([value, text]) => new Option(text, value));
  const input = field.choices
    ? element("select", {}, ...options)
    : field.rows
      ? element("textarea", { rows: field.rows, wrap: "off", spellcheck: false })
      : element("input", { placeholder: field.placeholder ?? "" });
  input.name = field.pointer;
  const caption = element("span");
  const box = element("label", { className: field.wide ? "field wide" : "field" }, caption, input);
  const control = { ...field, input, caption, box, fault: null };
  input.addEventListener("input", () => take(control));
  controls.push(control);
  return box;
}

// From one field to the draft.
function take(control) {
  const text = control.input.value.trim();
  try {
    setAt(draft(), control.pointer, text ? control.parse(text) : undefined);
    control.fault = null;
  } catch (error) {
    control.fault = error.message;
  }
  $("json").value = pretty(draft());
  fill(controls.filter(({ when }) => when?.[0] === control.pointer));
  edited();
}

// From the draft to some fields; then brings every label up to date.
function fill(some) {
  for (const control of some) {
    const value = valueAt(draft(), control.pointer);
    const isDefault = value == null || (control.choices && !(value in control.choices));
    control.input.value = isDefault ? "" : control.show(value);
    control.fault = null;
  }
  const unit = String((draft().base ?? draft()).unit ?? "wavelength").replace("wavelength", "λ");
  for (const { box, caption, label, when } of controls) {
    caption.textContent = label.replace("{unit}", unit);
    box.hidden = Boolean(when) && valueAt(draft(), when[0]) !== when[1];
  }
  const extras = leaves(draft()).filter((leaf) => !controls.some(({ pointer }) => pointer === leaf));
  const names = extras.map((leaf) => leaf.replace(/^\/(base\/)?/, "").replaceAll("/", "."));
  $("json-extras").textContent = names.length
    ? `also sets ${names.join(", ")}`
    : "for keep-outs and all else";
  $("fields").hidden = layoutIsJson();
}

function edited() {
  $("example").value = exampleNames[kind] = "";
}

function takeJson() {
  edited();
  try {
    drafts[kind] = Object.assign({}, JSON.parse($("json").value));
    fill(controls);
    $("fields").inert = false;
  } catch {
    // Until the text is JSON again, a field would overwrite it. The server says what is wrong with it.
    $("fields").inert = true;
  }
}

function takeLayout() {
  draft().layout = $("layout").value;
  fill([]);
  edited();
}

function decode(bytes) {
  const wide =
    bytes[0] === 0xff || bytes[1] === 0
      ? "utf-16le"
      : bytes[0] === 0xfe || bytes[0] === 0
        ? "utf-16be"
        : null;
  try {
    return new TextDecoder(wide ?? "utf-8", { fatal: !wide }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function takeFile() {
  const [file] = $("file").files;
  if (!file) return;
  $("layout").value = decode(new Uint8Array(await file.arrayBuffer()));
  $("file").value = ""; // so that the same file can be chosen again after a change
  if (exampleNames[kind]) {
    // An example's unit must not be taken for this file's.
    drafts[kind] = { layout: "" };
    fill(controls);
  }
  takeLayout();
}

// What to send, or null if a field cannot be read.
function submission() {
  clearErrors();
  const faulty = controls.filter(({ fault, box }) => fault && !box.hidden && !layoutIsJson());
  if (faulty.length) return showErrors(faulty.map(({ pointer, fault }) => ({ pointer, detail: fault })));
  if (!isFile()) return jsonSubmission(kind, $("json").value);
  const { layout, ...options } = draft();
  if (layoutIsJson()) return jsonSubmission(kind, layout);
  const query = String(new URLSearchParams(options));
  return { path: `v1/evaluations${query && "?"}${query}`, type: "text/csv", body: layout };
}

function clearErrors() {
  for (const message of $("request").querySelectorAll(".form-body .field-error")) message.remove();
  for (const input of $("request").querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  $("form-error").textContent = "";
}

function showErrors(errors) {
  const inputs = errors.map(({ pointer, detail }, number) => {
    const control = layoutIsJson()
      ? null
      : controls.find((each) => !each.box.hidden && `${pointer}/`.startsWith(`${each.pointer}/`));
    const input = control?.input ?? $(isFile() ? "layout" : "json");
    const exact = !pointer || pointer === control?.pointer;
    const message = element(
      "p",
      { className: "field-error", id: `error-${number}` },
      exact ? detail : `${pointer}: ${detail}`,
    );
    endOfRow(input.closest(".field")).after(message);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", message.id);
    if (input === $("json")) $("json-editor").open = true;
    return input;
  });
  $("form-error").textContent = "Not submitted: see the marked fields.";
  inputs[0].focus({ preventScroll: true });
  $("error-0").scrollIntoView({ block: "center" });
  return null;
}

// A message takes a whole row, so it goes after the field's neighbour, if it has one.
function endOfRow(box) {
  const row = [...box.parentElement.children].filter(
    (each) => !each.hidden && each.offsetTop === box.offsetTop,
  );
  return box.closest("fieldset") ? row.at(-1) : box;
}

async function run(event) {
  event.preventDefault();
  const request = submission();
  if (!request) return;
  $("run").disabled = true;
  try {
    location.hash = `job=${(await submit(request)).id}`;
    document.querySelector("main").scrollIntoView();
  } catch (error) {
    if (error.errors?.length) showErrors(error.errors);
    else $("form-error").textContent = error.message;
  } finally {
    $("run").disabled = false;
  }
}

export function startForm() {
  const openExample = (which, name) => open(which, EXAMPLES[which][name], name);
  const openKind = (which) =>
    which in drafts
      ? open(which, drafts[which], exampleNames[which])
      : openExample(which, Object.keys(EXAMPLES[which])[0]);
  for (const tab of $("kinds").children) tab.addEventListener("click", () => openKind(tab.value));
  $("example").addEventListener("change", () => openExample(kind, $("example").value));
  $("json").addEventListener("input", takeJson);
  $("layout").addEventListener("input", takeLayout);
  $("file").addEventListener("change", takeFile);
  $("request").addEventListener("submit", run);
  copies($("form-curl"), () => {
    const request = submission();
    return request && asCurl(request);
  });
  openKind("placement");
}
