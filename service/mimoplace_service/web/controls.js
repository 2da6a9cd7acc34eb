// The input of one field, which changes the draft and follows it.

import { element } from "./dom.js";
import { setAt, valueAt } from "./draft.js";
import { unitOf } from "./requests.js";
import { edit, endGesture, state } from "./state.js";

let count = 0;

export class Control {
  // Why the typed text cannot be read, if it cannot. The draft then keeps its last good value.
  fault = null;
  #draft;
  #shown;

  constructor(field) {
    const options = Object.entries(field.choices ?? {}).map(([value, text]) => new Option(text, value));
    this.field = field;
    this.input = field.choices
      ? element("select", {}, ...options)
      : field.rows
        ? element("textarea", { rows: field.rows, wrap: "off", spellcheck: false })
        : element("input", { placeholder: field.placeholder ?? "", spellcheck: false });
    this.input.name = field.pointer;
    this.caption = element("span");
    const className = `field ${field.wide ? "wide" : field.narrow ? "narrow" : ""}`;
    this.box = element("label", { className }, this.caption, this.input);
    this.input.addEventListener("input", () => this.#take());
    this.input.addEventListener("change", () => {
      endGesture();
      if (this.fault) showError(this.input, this.fault);
    });
  }

  get #value() {
    return valueAt(state.draft, this.field.pointer);
  }

  #take() {
    const { pointer, parse, write, required } = this.field;
    const text = this.input.value.trim();
    let value;
    clearError(this.input);
    try {
      value = text || required ? parse(text, this.#value) : undefined;
      this.fault = null;
    } catch (error) {
      this.fault = error.message;
      return;
    }
    edit((draft) => {
      if (write) write(draft, value);
      else setAt(draft, pointer, value);
      this.#shown = JSON.stringify(this.#value);
    }, this);
  }

  // Typed text stays as it is, unless something else has changed the value.
  follow() {
    const { label, when, choices, show } = this.field;
    const value = this.#value;
    this.caption.textContent = label.replace("{unit}", unitOf(state.draft));
    this.box.hidden = when ? !when(state.draft, state.kind) : false;
    if (this.#draft === state.draft && this.#shown === JSON.stringify(value)) return;
    [this.#draft, this.#shown, this.fault] = [state.draft, JSON.stringify(value), null];
    this.input.value = value == null || (choices && !(value in choices)) ? "" : show(value);
    clearError(this.input);
  }
}

export function clearError(input) {
  if (!input.ariaInvalid) return;
  for (const id of input.getAttribute("aria-describedby").split(" ")) document.getElementById(id)?.remove();
  input.removeAttribute("aria-invalid");
  input.removeAttribute("aria-describedby");
}

export function showError(input, text) {
  const message = element("p", { className: "field-error", id: `error-${count++}`, role: "alert" }, text);
  for (let folded = input; (folded = folded.parentElement.closest("details"));) folded.open = true;
  // A message takes a whole row, so it goes after the field's neighbours.
  const box = input.closest(".field") ?? input;
  const row = [...box.parentElement.children].filter(
    (each) => !each.hidden && each.offsetTop === box.offsetTop,
  );
  row.at(-1).after(message);
  input.setAttribute("aria-invalid", "true");
  input.setAttribute(
    "aria-describedby",
    `${input.getAttribute("aria-describedby") ?? ""} ${message.id}`.trim(),
  );
  return message;
}
