// Reads and changes a request by JSON pointer.

const steps = (pointer) => pointer.split("/").slice(1);
const isObject = (value) => value?.constructor === Object;

export const valueAt = (request, pointer) => steps(pointer).reduce((value, step) => value?.[step], request);

// An undefined value removes the field. A new `name` drops the options that went with the old one.
export function setAt(request, pointer, value) {
  const path = steps(pointer);
  if (path.at(-1) === "name") {
    path.pop();
    value &&= { name: value };
  }
  const last = path.pop();
  const parent = path.reduce((at, step) => (isObject(at[step]) ? at[step] : (at[step] = {})), request);
  if (value === undefined) delete parent[last];
  else parent[last] = value;
}

// The pointer of every value that is not an object.
export const leaves = (value, pointer = "") =>
  isObject(value)
    ? Object.entries(value).flatMap(([name, inner]) => leaves(inner, `${pointer}/${name}`))
    : [pointer];

// Without the nulls and empty lists that a stored request has for what was not given.
export function trimmed(value) {
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(([, inner]) => inner !== null && inner.length !== 0);
  return Object.fromEntries(given.map(([name, inner]) => [name, trimmed(inner)]));
}

export const pretty = (request) =>
  JSON.stringify(request, null, 2).replace(
    /\[\n[-+\d\s.,e]+\]/g,
    (list) => `[${JSON.parse(list).join(", ")}]`,
  );
