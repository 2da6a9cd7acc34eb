// Calls the service. Paths are relative, so the page also works under a proxy's prefix.

import { $ } from "./dom.js";

const KEY = "mimoplace-key";
let asking = null;

export class ApiError extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    Object.assign(this, { status, errors });
  }

  get passing() {
    return this.status === 0 || this.status >= 500;
  }
}

// The server's advice on a file names the command's flags. Here, the file's Options stand for them.
export const withoutFlags = (text) =>
  text
    .replace(/[,;] (?:as in|with) --.*?(?=\.(?:\s|$))/g, ", under the file's Options")
    .replace(/ (?:With curl|Send [^.]*: with curl),.*/g, "");

export const explained = (error) =>
  withoutFlags(error.errors?.map(({ detail }) => detail).join("\n") || error.message);

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

// Resolves to whether a key was entered. Calls that are refused together share one dialog.
export function askForKey(note = "It is kept in this tab only. Each key sees its own jobs.") {
  asking ??= new Promise((resolve) => {
    const dialog = $("key-dialog");
    $("key-note").textContent = note;
    $("key-form").onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(KEY, $("key").value.trim());
      dialog.close("entered");
    };
    dialog.onclose = () => {
      asking = null;
      $("key").value = "";
      resolve(dialog.returnValue === "entered");
    };
    dialog.returnValue = "";
    dialog.showModal();
  });
  return asking;
}

export async function call(path, { headers = {}, ...options } = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const sent = { ...headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const reply = await fetch(path, { ...options, headers: sent }).catch((error) => {
      throw error.name === "AbortError" ? error : new ApiError(0, "The server cannot be reached.");
    });
    if (key || reply.status === 401) $("key-button").hidden = false;
    if (reply.ok) return reply;
    if (reply.status === 401) {
      const changed = key !== sessionStorage.getItem(KEY);
      if (changed || (await askForKey(key ? "The server does not know that key." : undefined))) continue;
    }
    const problem = await reply.json().catch(() => ({}));
    throw new ApiError(
      reply.status,
      problem.detail ?? `The server answered ${reply.status}.`,
      problem.errors,
    );
  }
}

// The job after each change, until the stream ends. EventSource cannot send a key, so this uses fetch.
export async function* events(id, signal) {
  const reply = await call(`v1/jobs/${id}/events`, { signal });
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let job = {};
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines.filter((each) => each.startsWith("data:"))) {
      job = { ...job, ...JSON.parse(line.slice(5)) }; // only the first has the request
      yield job;
    }
  }
}

// A submission is {path, type, body}.
export const jsonSubmission = (kind, body) => ({ path: `v1/${kind}s`, type: "application/json", body });

export async function submit({ path, type, body }, headers) {
  return (await call(path, { method: "POST", headers: { "Content-Type": type, ...headers }, body })).json();
}

// The command names the key's variable, and never holds the key.
export function asCurl({ path, type, body }) {
  const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    `curl ${quote(new URL(path, document.baseURI).href)}`,
    ...($("key-button").hidden ? [] : ['-H "Authorization: Bearer $MIMOPLACE_API_KEY"']),
    `-H 'Content-Type: ${type}' -H 'Prefer: wait=60'`,
    `--data-raw ${quote(body)}`,
  ].join(" \\\n  ");
}
