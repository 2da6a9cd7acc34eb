// The layout that a search starts from. Its fields are folded away, so a note says when there is one.

import { $ } from "./dom.js";
import { listOf } from "./draft.js";
import { layoutOf, SIDES } from "./requests.js";
import { edit, isPlacing, onChange, state } from "./state.js";

function follow() {
  const { kind, draft } = state;
  const layout = layoutOf(draft);
  const sides = SIDES.filter((side) => listOf(draft[side]?.start).length);
  const counted = (side) => `${draft[side].start.length} ${side.toUpperCase()}`;
  const stale = sides.filter((side) => draft[side].start.length !== draft[side].count);
  const isTaken = layout && SIDES.every((side) => String(draft[side].start) === String(layout[side]));
  $("start").hidden = kind === "evaluation";
  $("take-start").hidden = !layout || isTaken || isPlacing();
  $("start-note").hidden = !sides.length;
  $("start-note").className = `note ${stale.length ? "error" : "info"}`;
  $("start-facts").textContent = stale.length
    ? `The start has ${stale.map(counted).join(" and ")}, which is not the number of elements.`
    : `The search starts from ${isTaken ? "the" : "a stored layout of"} ${sides.map(counted).join(" and ")}` +
      (isTaken ? " on the board." : ".");
}

export function offerStart() {
  $("take-start").addEventListener("click", () =>
    edit((draft) => SIDES.forEach((side) => (draft[side].start = structuredClone(draft[side].positions)))),
  );
  $("drop-start").addEventListener("click", () =>
    edit((draft) => {
      for (const side of SIDES) delete draft[side]?.start;
      delete draft.max_move; // which is measured from the start
    }),
  );
  onChange(follow);
}
