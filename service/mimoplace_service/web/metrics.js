// The figures of a result, as rows for its table and for a comparison.

import { mismatchOf, routesOf } from "./feeds.js";
import { SIDES, unitOf } from "./requests.js";

export const NONE = "–";
export const fixed = (value, places, unit = "") =>
  value == null
    ? NONE
    : value
        .toFixed(places)
        .replace(/^-(?=.*[1-9])/, "−")
        .replace("-", "") + unit;

const [LOWER, HIGHER] = [-1, 1];

// Each is {label, value, places, unit, better, main}. The `main` ones are compared.
export function metricsOf(result, routes = routesOf(result)) {
  const { metrics: m, taper, near_field: near, at_centre: centre, as_built: built } = result;
  const row = (label, value, places, unit, better, main) => ({ label, value, places, unit, better, main });
  const level = (label, value, main) => row(label, value, 1, " dB", LOWER, main);
  const ratio = (label, value, main) => row(label, value, 4, "", LOWER, main);
  const angles = (label, values, places, better, main) =>
    ["azimuth", "elevation"].map((axis, at) =>
      row(`${label}, ${axis}`, values?.[at], places, "°", better, main),
    );
  const [length, places] = [` ${unitOf(result)}`, result.unit === "m" ? 4 : 1];
  const longest = m.row?.distinct_count > 1 ? m.row : null; // one position is no row
  const metres = { mm: 1e-3, m: 1 }[result.unit];
  const lines = SIDES.flatMap((side) => {
    const lengths = routes?.[side].map((route) => route.length);
    const line = (label, value, main) =>
      row(`${side.toUpperCase()} lines: ${label}`, value, places + 1, length, LOWER, main);
    return [
      line("shortest", lengths && Math.min(...lengths)),
      line("longest", lengths && Math.max(...lengths), true),
      line("mismatch within a chip", lengths && mismatchOf(routes[side]), true),
    ];
  });
  return [
    ratio("Coherence", result.coherence, true),
    ratio("Coherence with targets off the grid", result.off_grid_coherence, true),
    ratio("Lower bound on the coherence", result.lower_bound),
    ratio("Coherence at the centre frequency", centre?.coherence),
    level("Peak sidelobe, target in view", m.peak_sidelobe_db, true),
    row("Its offset Δu", m.peak_sidelobe_lag?.[0], 3, ""),
    row("Its offset Δv", m.peak_sidelobe_lag?.[1], 3, ""),
    ...angles("Its direction for a target at broadside", m.peak_sidelobe_deg, 1),
    level("Sidelobe, target at broadside", m.broadside_sidelobe_db, true),
    level("Peak sidelobe at the centre frequency", centre?.metrics.peak_sidelobe_db),
    level("Ghost, target anywhere", m.ghost_db, true),
    ...angles("Beamwidth", m.beamwidth_deg, 2, LOWER, true),
    ...angles("Beamwidth at the edge of the view", m.edge_beamwidth_deg, 2),
    ...angles("Unambiguous ±", m.unambiguous_fov_deg, 1, HIGHER, true),
    ...angles("Cramér-Rao bound at 0 dB", m.cramer_rao_deg, 3, LOWER),
    row("Virtual channels", m.virtual_count, 0, "", 0, true),
    row("Distinct channels", m.distinct_virtual_count, 0, "", HIGHER, true),
    row("Virtual aperture, x", m.aperture[0], places, length, 0, true),
    row("Virtual aperture, y", m.aperture[1], places, length, 0, true),
    row(
      "Far-field distance",
      m.far_field_distance * (metres ?? 1),
      metres ? 3 : 1,
      metres ? " m" : length,
      0,
      true,
    ),
    level("Peak sidelobe, overlaps merged", m.merged?.peak_sidelobe_db),
    ...angles("Beamwidth with overlaps merged", m.merged?.beamwidth_deg, 2),
    row("Longest row: positions", longest?.distinct_count, 0, "", 0, true),
    row("Longest row: holes", longest?.holes, 0, ""),
    row("Longest row: beamwidth", longest?.beamwidth_deg, 2, "°"),
    level("Longest row: peak sidelobe", longest?.peak_sidelobe_db),
    ratio("Tapered: coherence", taper?.coherence),
    level("Tapered: peak sidelobe", taper?.peak_sidelobe_db, true),
    ...angles("Tapered: beamwidth", taper?.beamwidth_deg, 2),
    row("Tapered: loss", taper?.loss_db, 2, " dB", LOWER, true),
    level("Tapered row: peak sidelobe", taper?.row?.peak_sidelobe_db),
    row("Near target: loss", near?.peak_loss_db, 2, " dB"),
    level("Near target: peak sidelobe", near?.peak_sidelobe_db),
    ratio("As built: coherence, fully calibrated", built?.coherence, true),
    level("As built: peak sidelobe", built?.peak_sidelobe_db, true),
    row("As built: angle error", built?.max_angle_error_deg, 2, "°", LOWER, true),
    level("As built and tapered: peak sidelobe", built?.taper?.peak_sidelobe_db),
    row("As built and tapered: angle error", built?.taper?.max_angle_error_deg, 2, "°"),
    ...angles("Pointing error with tolerances, rms", result.tolerance?.pointing_rms_deg, 3, LOWER),
    ...lines,
  ];
}
