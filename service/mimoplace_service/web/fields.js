// The fields of the form and of a selected part. Each stands for the value at one pointer of the draft.
// `parse` turns typed text into that value, and throws a sentence if it cannot; `show` does the reverse.
// `write`, if there is one, puts the value into the draft.

import { listOf, setAt, valueAt } from "./draft.js";
import { isEdge } from "./feeds.js";
import { boxOf, centreOf, move, partAt, rectangle, sizeOf, tidy } from "./parts.js";
import { isPair, SIDES } from "./requests.js";

function number(text) {
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(text)) {
    throw new Error("Write a number with a decimal point and no unit. Put a space between two numbers.");
  }
  return Number(text);
}

function jsonOrText(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

// "1,9" is refused: it could be one number or two.
const NUMBERS = {
  parse(text) {
    const values = text.split(/\s*[x×]\s*|,?\s+/).map(number);
    return values.length === 1 ? values[0] : values;
  },
  show: (value) => [value].flat().join(", "),
};
const SIZE = { show: (value) => [value].flat().join(" × ") };
const TEXT = { parse: String, show: String };
export const GIGAHERTZ = {
  parse(text) {
    if (number(text) > 1e4) throw new Error("This field is in GHz: for 77 GHz, write 77.");
    return Number((number(text) * 1e9).toPrecision(15));
  },
  show: (value) => String(value / 1e9),
};
const POINTS = {
  parse: (text) =>
    text.split(/\s*\n\s*/).map((line) => {
      const changes = line.split(";").map((change) => change.match(/^\s*([^=\s]+)\s*=\s*(.+?)\s*$/));
      if (line === "base") return {};
      if (changes.includes(null)) throw new Error("Write each line like: tx.count = 4; rx.count = 6");
      return Object.fromEntries(changes.map(([, name, value]) => [name, jsonOrText(value)]));
    }),
  show: (points) => listOf(points).map(describePoint).join("\n"),
};

const LIMITS = {
  parse: (text) =>
    Object.fromEntries(
      text.split(/\s*[\n;]\s*/).filter(Boolean).map((line) => {
        const [, name, limit] = line.match(/^([\w.]+)\s*(?:<=|[=≤:])\s*\[?(.+?)\]?$/) ?? [];
        if (!name) throw new Error("Write each line like: ghost_db = -9, or beamwidth_deg = 7, 18");
        const values = limit.split(/\s*[x×]\s*|,?\s+/).map((each) => (each === "null" ? null : number(each)));
        return [name, values.length === 1 ? values[0] : values];
      }),
    ),
  show: (limits) =>
    Object.entries(limits)
      .map(([name, limit]) => `${name} ≤ ${[limit].flat().map(String).join(", ")}`)
      .join("\n"),
};

export function describePoint(point) {
  const changes = Object.entries(point ?? {}).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  return changes.join("; ") || "base";
}

function pair(text) {
  const values = NUMBERS.parse(text);
  if (!isPair(values)) throw new Error("Write two numbers, such as 12 × 8 or 12, 8.");
  return values;
}

function size(text) {
  if (pair(text).some((length) => length <= 0)) throw new Error("Write a width and a height above zero.");
  return pair(text);
}

const brief = (values) => values.map((value) => Number(value.toPrecision(7)));

// A rectangle, by its size. It keeps its lower left corner.
const BOARD = {
  parse(text, old) {
    const [[width, height], [x, y]] = [size(text), boxOf(old) ?? [0, 0]];
    return { x: [x, tidy(x + width)], y: [y, tidy(y + height)] };
  },
  show: (shape) => (boxOf(shape) ? (shape.x ? "" : "outline ") + SIZE.show(brief(sizeOf(boxOf(shape)))) : ""),
};
const AREA = {
  parse(text) {
    const values = [NUMBERS.parse(text)].flat();
    if (values.length !== 4) throw new Error("Write x from, x to, y from, y to. For a row: 0, 40, 30, 30.");
    return { x: values.slice(0, 2), y: values.slice(2) };
  },
  show: (shape) => (shape.x ? NUMBERS.show([shape.x, shape.y].flat()) : "outline"),
};
const BEAM = {
  parse: (text, old) =>
    text === "isotropic" ? text : { ...(old?.beamwidth_deg && old), beamwidth_deg: pair(text) },
  show: (pattern) =>
    pattern.beamwidth_deg ? SIZE.show(pattern.beamwidth_deg) : pattern === "isotropic" ? pattern : "table",
};
const EDGES = {
  parse(text) {
    const edges = text.toLowerCase().split(/[\s,]+/);
    if (!edges.every(isEdge)) throw new Error("Write one or more of: bottom, top, left, right.");
    return edges;
  },
  show: NUMBERS.show,
};
const PLACES = {
  parse: (text) => text.split(/\s*;\s*/).filter(Boolean).map(pair),
  show: (places) => listOf(places).map(NUMBERS.show).join("; "),
};
const PINS = {
  parse(text) {
    const [, edge, pitch] = text.toLowerCase().match(/^([a-z]+)[\s,]+(.+)$/) ?? [];
    try {
      return isEdge(edge) ? { edge, pitch: number(pitch) } : PLACES.parse(text);
    } catch {
      throw new Error("Write an edge and a pitch, as in top 1.3, or each dx, dy, as in 4, 1.3; 4, 0.");
    }
  },
  show: (pins) => (Array.isArray(pins) ? PLACES.show(pins) : `${pins.edge} ${pins.pitch}`),
};

// {unit} in a label is the draft's unit. `when` takes the draft and the tab, and says if the field shows.
const field = (pointer, label, options) => ({ pointer, label, ...NUMBERS, ...options });
const choice = (pointer, label, choices, options) => field(pointer, label, { ...TEXT, choices, ...options });
const sides = (name, label, options) =>
  SIDES.map((side) => field(`/${side}/${name}`, `${side.toUpperCase()} ${label}`, options));
// A new name drops the options that went with the old one.
const named = (group, label, choices, options) =>
  choice(`/${group}/name`, label, choices, {
    write: (draft, name) => setAt(draft, `/${group}`, name && { name }),
    ...options,
  });
const option = (group, names, name, label, options) =>
  field(`/${group}/${name}`, label, { when: (draft) => names.includes(draft[group]?.name), ...options });
const goal = (name, label, options) =>
  field(`/objective/${name}`, label, {
    when: (draft) => draft.objective?.name !== "coherence",
    write(draft, value) {
      setAt(draft, "/objective/name", "sidelobe");
      setAt(draft, `/objective/${name}`, value);
    },
    ...options,
  });
// With its last field, the group itself goes.
const partOf = (group) => (name, label, placeholder, options) =>
  field(`/${group}/${name}`, label, {
    placeholder,
    write(draft, value) {
      setAt(draft, `/${group}/${name}`, value);
      if (!Object.keys(draft[group] ?? {}).length) delete draft[group];
    },
    ...options,
  });
const [feed, structure] = ["feeds", "structure"].map(partOf);
// A list of pins sets the number of ports too.
const pins = (chip, side) =>
  field(`${chip}/${side}_pins`, `${side.toUpperCase()} pins`, {
    ...PINS,
    wide: true,
    placeholder: "top 1.3, or dx, dy; dx, dy",
    when: (draft) => Boolean(draft.feeds || valueAt(draft, `${chip}/${side}_pins`)),
    write(draft, value) {
      setAt(draft, `${chip}/${side}_pins`, value);
      if (Array.isArray(value)) setAt(draft, `${chip}/${side}`, value.length);
    },
  });
const PLACING = { when: (_, kind) => kind !== "evaluation" };
const EVALUATING = { when: (_, kind) => kind === "evaluation" };
const SWEEPING = { when: (_, kind) => kind === "sweep" };

// By the id of the element that holds them.
export const FIELDS = {
  "job-fields": [field("/name", "Name", { ...TEXT, placeholder: "optional", wide: true })],
  "sweep-fields": [
    field("/vary", "Points, one a line", { ...POINTS, ...SWEEPING, rows: 4, wide: true }),
    field("/seeds", "Seeds for each point", { ...SWEEPING, placeholder: "1" }),
  ],
  "board-fields": [
    field("/frequency_hz", "Carrier (GHz)", GIGAHERTZ),
    field("/bandwidth_hz", "Bandwidth (GHz)", { ...GIGAHERTZ, placeholder: "none" }),
    choice("/unit", "Lengths in", {
      "": "wavelengths",
      half_wavelength: "half wavelengths",
      mm: "mm",
      m: "m",
    }),
    field("/board", "Width × height ({unit})", BOARD),
    field("/min_tx_rx_spacing", "TX to RX, least ({unit})", { placeholder: "a distance, or dx, dy" }),
  ],
  "antenna-fields": [
    ...sides("count", "elements", PLACING),
    ...sides("element_size", "size, w × h ({unit})", { ...SIZE, placeholder: "a point" }),
    ...sides("pattern", "beam, az × el (°)", { ...BEAM, placeholder: "no pattern" }),
  ],
  "goal-fields": [
    goal("fov_deg", "Field of view ± az, el (°)", { placeholder: "60" }),
    goal("resolution_deg", "Resolution az, el (°)"),
    option("objective", ["coherence"], "directions", "Directions"),
    option("objective", ["coherence"], "off_grid", "Targets lie", {
      choices: { "": "on the grid", true: "anywhere" },
      parse: Boolean,
    }),
    field("/requirements", "Requirements, as in ghost_db ≤ -9", { ...LIMITS, rows: 3, wide: true }),
  ],
  "feed-fields": [
    feed("width", "Width ({unit})", "no lines"),
    feed("clearance", "Clearance ({unit})"),
    feed("bend_radius", "Tightest bend ({unit})", "its radius"),
    feed("max_length", "Longest line ({unit})", "any"),
    ...sides("feed_edges", "fed at", { ...EDGES, placeholder: "bottom" }),
    feed("match", "Match within ({unit})", "not matched"),
    feed("effective_permittivity", "Effective permittivity", "for delays"),
    feed("loss_db_per_cm", "Loss (dB/cm)", "optional"),
  ],
  "structure-fields": [
    structure("filled_row", "Filled row, positions", "none"),
    structure("row_pitch", "Its pitch ({unit})", "λ/2"),
    structure("overlaps", "Overlaps, at least", "0"),
    structure("linked_tx", "TX linked by overlaps", "", { choices: { "": "no", true: "yes" }, parse: Boolean }),
    structure("lattice", "Lattice px, py ({unit})", "none"),
    field("/max_move", "Furthest move ({unit})", { placeholder: "any" }),
    ...sides("module", "module ({unit})", { ...PLACES, placeholder: "0, 0; 1.95, 0" }),
    ...sides("start", "start ({unit})", { ...PLACES, placeholder: "x, y; x, y" }),
  ],
  "rule-fields": [
    ...sides("min_spacing", "least spacing ({unit})"),
    ...sides("area", "area x, x, y, y ({unit})", { ...AREA, placeholder: "anywhere" }),
    ...sides("grid", "grid: nx or nx, ny", { ...PLACING, placeholder: "free" }),
    ...sides("pitch", "pitch ({unit})", { ...PLACING, placeholder: "λ/2" }),
    ...sides("origin", "origin x, y ({unit})", { ...PLACING, placeholder: "0, 0" }),
  ],
  "method-fields": [
    named("objective", "Objective", { "": "default", sidelobe: "sidelobe", coherence: "coherence" }),
    goal("fov_shape", "Shape of the view", { ...TEXT, choices: { "": "box", ellipse: "ellipse" } }),
    named(
      "method",
      "Method",
      { "": "auto", search: "search", exact: "exact", diap: "DIAP", riap: "RIAP" },
      PLACING,
    ),
    field("/method/seconds", "Search time (s)", {
      when: (draft, kind) => draft.method?.name === "search" && kind !== "evaluation",
      placeholder: "auto",
    }),
    field("/runs", "Best of runs", { ...PLACING, placeholder: "1" }),
    field("/seed", "Seed", { placeholder: "0" }),
    named("taper", "Taper", {
      "": "none",
      hann: "Hann",
      hamming: "Hamming",
      taylor: "Taylor",
      chebyshev: "Chebyshev",
      optimal: "optimal",
    }),
    option("taper", ["taylor", "chebyshev"], "sidelobe_db", "Its sidelobes (dB)", { placeholder: "-30" }),
    option("taper", ["optimal"], "max_loss_db", "Its greatest loss (dB)", { placeholder: "0.5" }),
    field("/range_m", "Near target at (m)", EVALUATING),
  ],
};

export function fieldsOf({ type, pointer, label, shape }) {
  const centre = field(pointer, "Centre x, y ({unit})", {
    required: true,
    parse: pair,
    show: (value) => NUMBERS.show(brief(shape ? centreOf(boxOf(value) ?? [0, 0, 0, 0]) : value)),
    write: (draft, to) => move(draft, partAt(draft, pointer), to),
  });
  if (type === "chip") {
    return [
      field(`${pointer}/name`, "Name", { ...TEXT, placeholder: label, narrow: true }),
      centre,
      field(`${pointer}/size`, "Body w × h", { ...SIZE, parse: size }),
      ...SIDES.map((side) => field(`${pointer}/${side}`, side.toUpperCase(), { narrow: true })),
      field(`${pointer}/max_feed`, "Reach", { placeholder: "any", narrow: true }),
      ...SIDES.map((side) => pins(pointer, side)),
    ];
  }
  if (shape?.radius) {
    const parse = (text) => {
      if (number(text) <= 0) throw new Error("Write a radius above zero.");
      return number(text);
    };
    return [centre, field(`${pointer}/radius`, "Radius ({unit})", { parse, required: true })];
  }
  if (!shape?.x) return [centre];
  const sized = field(pointer, "Width × height ({unit})", {
    required: true,
    parse: (text, old) => rectangle(centreOf(boxOf(old)), (type === "area" ? pair : size)(text)),
    show: BOARD.show,
  });
  return [centre, sized];
}
