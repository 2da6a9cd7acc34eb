// The form's fields. Each stands for the value at one JSON pointer of the request.
// `parse` turns typed text into that value, and throws a sentence if it cannot; `show` does the reverse.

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
  show: (points) => points.map(describePoint).join("\n"),
};

export function describePoint(point) {
  const changes = Object.entries(point).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  return changes.join("; ") || "base";
}

// {unit} in a label is the request's unit. `when` is [pointer, value], the condition for showing the field.
const field = (pointer, label, options) => ({ pointer, label, ...NUMBERS, ...options });
const choice = (pointer, label, choices, options) => field(pointer, label, { ...TEXT, choices, ...options });
const sides = (name, label, options) =>
  ["tx", "rx"].map((side) => field(`/${side}/${name}`, `${side.toUpperCase()} ${label}`, options));
const ofObjective = (name) => ({ when: ["/objective/name", name] });
const frequency = field("/frequency_hz", "Carrier (GHz)", GIGAHERTZ);

const PLACEMENT = {
  Units: [choice("/unit", "Lengths in", { "": "wavelengths", mm: "mm", m: "m" }), frequency],
  Arrays: [
    ...sides("count", "elements"),
    ...sides("grid", "sites: nx or nx, ny"),
    ...sides("pitch", "pitch ({unit})", { placeholder: "λ/2" }),
    ...sides("origin", "origin x, y ({unit})", { placeholder: "0, 0" }),
    ...sides("min_spacing", "least spacing ({unit})"),
    ...sides("element_size", "footprint w, h ({unit})"),
    field("/min_tx_rx_spacing", "TX to RX spacing ({unit})"),
  ],
  Goal: [
    choice(
      "/objective/name",
      "Objective",
      { "": "default", coherence: "coherence", sidelobe: "sidelobe" },
      { wide: true },
    ),
    field("/objective/directions", "Directions", ofObjective("coherence")),
    choice(
      "/objective/off_grid",
      "Targets lie",
      { "": "on the grid", true: "anywhere" },
      {
        ...ofObjective("coherence"),
        parse: Boolean,
      },
    ),
    field("/objective/fov_deg", "Field of view ± az, el (°)", ofObjective("sidelobe")),
    field("/objective/resolution_deg", "Resolution az, el (°)", ofObjective("sidelobe")),
    choice("/method/name", "Method", {
      "": "auto",
      search: "search",
      exact: "exact",
      diap: "DIAP",
      riap: "RIAP",
    }),
    field("/seed", "Seed", { placeholder: "0" }),
    field("/method/seconds", "Search time (s)", { when: ["/method/name", "search"], placeholder: "auto" }),
  ],
};

const underBase = ({ pointer, when, ...rest }) => ({
  ...rest,
  pointer: `/base${pointer}`,
  when: when && [`/base${when[0]}`, when[1]],
});

export const FIELDS = {
  placement: PLACEMENT,
  evaluation: {
    Options: [
      choice("/unit", "Lengths in", {
        "": "the file's unit",
        mm: "mm",
        m: "m",
        in: "inches",
        wavelength: "wavelengths",
      }),
      frequency,
      field("/fov_deg", "Field of view ± az, el (°)", { placeholder: "60", wide: true }),
      ...["tx", "rx"].map((side) =>
        field(`/${side}_prefix`, `KiCad ${side.toUpperCase()} prefix`, {
          ...TEXT,
          placeholder: side.toUpperCase(),
        }),
      ),
    ],
  },
  sweep: {
    Sweep: [
      field("/vary", "Points, one a line", { ...POINTS, rows: 5, wide: true }),
      field("/seeds", "Seeds for each point", { placeholder: "1" }),
    ],
    ...Object.fromEntries(Object.entries(PLACEMENT).map(([title, fields]) => [title, fields.map(underBase)])),
  },
};
