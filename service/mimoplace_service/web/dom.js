// Builds elements. Text goes in as text nodes only, so nothing from a job can become markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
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
