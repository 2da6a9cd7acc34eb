// Reads and changes a request by JSON pointer.

const steps = (pointer) => pointer.split("/").slice(1);
export const isObject = (value) => value?.constructor === Object;
export const listOf = (value) => (Array.isArray(value) ? value : []);
export const isWithin = (pointer, outer) => `${pointer}/`.startsWith(`${outer}/`);

export const valueAt = (request, pointer) => steps(pointer).reduce((value, step) => value?.[step], request);

// An undefined value removes the field, or the item of a list.
export function setAt(request, pointer, value) {
  const path = steps(pointer);
  const last = path.pop();
  const holds = (inner) => isObject(inner) || Array.isArray(inner);
  const parent = path.reduce((at, step) => (holds(at[step]) ? at[step] : (at[step] = {})), request);
  if (value !== undefined) parent[last] = value;
  else if (Array.isArray(parent)) parent.splice(Number(last), 1);
  else delete parent[last];
}

const filtered = (value, keeps) =>
  Object.fromEntries(Object.entries(value ?? {}).filter(([name]) => keeps(name)));
export const only = (value, names) => filtered(value, (name) => names.includes(name));
export const without = (value, names) => filtered(value, (name) => !names.includes(name));

// The pointer of every value that is not an object.
export const leaves = (value, pointer = "") =>
  isObject(value)
    ? Object.entries(value).flatMap(([name, inner]) => leaves(inner, `${pointer}/${name}`))
    : [pointer];

// Without the nulls and empty lists that a stored request has for what was not given.
export function trimmed(value) {
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(([, inner]) => inner != null && inner.length !== 0);
  return Object.fromEntries(given.map(([name, inner]) => [name, trimmed(inner)]));
}

export const pretty = (request) =>
  JSON.stringify(request, null, 2).replace(
    /\[\n[-+\d\s.,e]+\]/g,
    (list) => `[${JSON.parse(list).join(", ")}]`,
  );
