// Builds elements. Text goes in as text nodes only, so nothing from a job can become markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export const button = (label, onclick, properties) =>
  element("button", { type: "button", onclick, ...properties }, label);

export const note = (text, tone = "") => element("p", { className: `note ${tone}` }, text);

export const card = (title, content) =>
  element("section", { className: "card" }, element("h2", {}, title), content);

// Replaces the children of `parent` only when `key` has changed, which spares the focus and the processor.
const keys = new WeakMap();
export function refresh(parent, key, children) {
  const text = JSON.stringify(key);
  if (keys.has(parent) && keys.get(parent) === text) return;
  keys.set(parent, text);
  parent.replaceChildren(...children().filter(Boolean));
}

export function table(titles, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  return element("table", {}, element("thead", {}, line("th", titles)), body);
}

export const badge = (status) => element("span", { className: `badge ${status}` }, status);

export function notify(message = "") {
  Object.assign($("notice"), { textContent: message, hidden: !message });
}

// Makes `button` copy what `text` returns.
export function copies(button, text) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    const value = text();
    if (!value) return;
    try {
      await navigator.clipboard.writeText(value);
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = label), 1200);
    } catch {
      // Plain HTTP from another host has no clipboard.
      $("copy-text").value = value;
      $("copy-dialog").showModal();
      $("copy-text").select();
    }
  });
}
