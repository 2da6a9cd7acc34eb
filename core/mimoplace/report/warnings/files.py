"""Warnings about how a file was read: what had to be assumed, and what was left out."""

from collections import Counter
from collections.abc import Mapping, Sequence


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(name[:40] for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def turned_differently(by_angle: Mapping[float, Sequence[str]]) -> str:
    groups = [f"{listed(names, 4)} rotated by {angle:g}°" for angle, names in list(by_angle.items())[:4]]
    how = "; ".join(groups) or "see their rotation"
    return (
        f"The antennas are turned differently ({how}). Each footprint's origin was "
        "taken as its phase centre, which is wrong if the origin is the feed. If so, give the offset in mm "
        "with phase_centre, as in --phase-centre 0,2."
    )


def antennas_left_out(names: Sequence[str]) -> str:
    return (
        f"Left out, as neither TX nor RX: {listed(names)}. If any is an antenna of the array, name them all "
        "with tx and rx, as in --tx AE5,AE6 --rx AE1-AE4."
    )


def axes_taken(boresight: str, azimuth: str, elevation: str) -> str:
    return (
        f"The axes were taken with boresight along the file's {boresight}, azimuth along its {azimuth} and "
        f"elevation along its {elevation}. If the antennas look along another axis, give boresight."
    )


def one_array(count: int) -> str:
    return (
        f"The file has one array of {count} elements. It was read as {count} RX with one TX at "
        "the origin, so the figures are those of that array alone."
    )


def one_side(side: str) -> str:
    return f"The file has {side} antennas only. For the figures of the radar, give a file with TX and RX."


def unit_from_title(unit: str, line: int) -> str:
    return f"The unit was taken as {unit}, from the words of line {line}. To be sure, write # unit: {unit}."


def columns_taken(names: Sequence[str]) -> str:
    return f"The file has no header. Its columns were taken as: {', '.join(names)}."


def pitch_taken(unit: str) -> str:
    return (
        f"antGeometryCfg does not name the unit of its pitches, which differs between TI's parts. They were "
        f"taken as {unit}, by their size. If that is wrong, give the unit: mm or wavelength."
    )


MIRRORED_TI = (
    "An earlier mimoplace wrote this file, with left and right swapped in antGeometry0 and the rows of "
    "antGeometryCfg upside down. It was read as TI's demos read it: as a mirror image. Export the job again."
)


def masks_differ(tx: int, rx: int) -> str:
    return f"The geometry was read as {tx} TX and {rx} RX, which channelCfg does not confirm."


def chirp_start_taken(frequency_hz: float, count: int) -> str:
    which = "the chirp starts" if count == 1 else f"the lowest of {count} chirps starts"
    return (
        f"The carrier was taken as {frequency_hz / 1e9:g} GHz, where {which}. For the figures at the "
        "centre of the band, give frequency_hz."
    )


def view_widened(azimuth: float, elevation: float) -> str:
    return (
        f"The file's view is lopsided, or it has several. It was taken as ±{azimuth:g}° × ±{elevation:g}°, "
        "which holds all of it. For another, give fov_deg."
    )


def commands_left_out(names: Sequence[str]) -> str:
    return f"These commands were not understood, and were left out: {listed(names)}."


def designed_for(frequency_hz: float) -> str:
    return (
        f"The file's positions are in half wavelengths at {frequency_hz / 1e9:g} GHz. They were turned into "
        "mm, to be scored at the frequency that was given."
    )


def unread(what: str, why: str) -> str:
    return f"No {what} read from this file. {why}"


def is_unread(warning: str) -> bool:
    return " read from this file. " in warning


def loose_lines(count: int, x: float, y: float) -> str:
    return (
        f"Left out: {count} lines within the board that close no shape, one of which ends at "
        f"[{x:g}, {y:g}] mm. If they belong to a cut-out or a keep-out, close it."
    )


def stray_ends(count: int, x: float, y: float) -> str:
    return (
        f"Lines run on past a corner of the outline. Their stray ends were left out: {count}, one of them at "
        f"[{x:g}, {y:g}] mm."
    )


def not_understood(things: Sequence[str]) -> str:
    counted = [f"{count} {thing}" for thing, count in Counter(things).items()]
    return (
        f"Not understood, and left out: {listed(counted, 20)}. If any is part of the outline or a keep-out, "
        "draw it with lines and arcs."
    )


def newer_format(version: int, known: int) -> str:
    return (
        f"The board's format, {version}, is newer than {known}, the last that mimoplace knows. Compare the "
        "outline, the keep-outs and the antennas with KiCad's."
    )


def pads_as_antennas(footprint: str, pads: Sequence[str]) -> str:
    return (
        f"{footprint[:40]} was read as {len(pads)} antennas, at the centres of its pads {listed(pads)}. "
        "If it is one antenna, give phase_centre, as in --phase-centre 0,0."
    )


def pads_as_one_antenna(footprint: str, pads: Sequence[str]) -> str:
    return (
        f"{footprint[:40]} was read as one antenna, but has the pads {listed(pads)}. If those are antennas, "
        "name them with tx and rx, as in --tx AE1.1,AE1.2."
    )


def antennas_room(names: Sequence[str], of_the_radar: bool) -> str:
    if of_the_radar:
        return (
            f"{listed(names)} were taken as the radar's antennas, so their rule areas and holes are no "
            "keep-outs. If one is not, give it a reference such as U9."
        )
    return (
        f"The rule areas and holes of {listed(names)} count as those of any other part. If it is one of the "
        "radar's antennas, give it a value such as TX1 or RX1."
    )


def unlikely_size(size_mm: float, unit: str) -> str:
    return (
        f"The drawing's $INSUNITS says {unit}, which makes it {size_mm:,.6g} mm across. If it was drawn in "
        "another unit, give that as unit; with --board, as --board-unit."
    )


def unit_overruled(stated: str, given: str) -> str:
    return f"The drawing's $INSUNITS says {stated}. It was read in {given}, the unit given."


def hidden_layers(layers: Sequence[str]) -> str:
    return (
        f"Shapes that are frozen, switched off or invisible were left out, on the layers {listed(layers)}. "
        "If they count, show them and save the drawing again."
    )


def hatches_left_out(layers: Sequence[str]) -> str:
    return (
        f"Hatches on {listed(layers)} were taken to repeat the outline, and left out. If one is a cut-out, "
        "move it to a layer named KEEP_OUT."
    )


def other_outlines(count: int) -> str:
    return f"The largest outline was taken as the board. Closed shapes outside it were left out: {count}."


def layers_left_out(layers: Sequence[str]) -> str:
    return (
        f"Shapes on these layers were left out: {listed(layers)}. To keep antennas off them, move them to a "
        "layer named KEEP_OUT."
    )


def rule_areas_left_out(count: int, layer: str) -> str:
    return f"Rule areas that allow pads and footprints on {layer} are no keep-outs. Left out: {count}."


def parts_not_avoided(names: Sequence[str]) -> str:
    return (
        f"The board's parts ({listed(names)}) are not keep-outs. To keep antennas off them, read the board "
        "as populated."
    )


def origin_off_centre(names: Sequence[str]) -> str:
    return (
        f"The origin of {listed(names)} lies far from the middle of its copper, which was taken as the "
        "phase centre. If that is elsewhere, give phase_centre, for the export too."
    )


def fed_off_centre(names: Sequence[str]) -> str:
    return (
        f"The feed of {listed(names)} is not in line with the phase centre. Positions name a point beside "
        "that, in line with the feed, so feed all antennas of a side at the same edge."
    )


def slanted_antennas(names: Sequence[str]) -> str:
    return (
        f"The pads of {listed(names)} lie at a slant, but lines arrive along x or y. Check where each meets "
        "its antenna, or give the footprint a lead that ends along an axis."
    )


def one_footprint(names: Sequence[str]) -> str:
    return (
        f"The antennas of {listed(names)} are pads of one footprint, so they cannot be moved on this board. "
        "To get the board back, give each antenna a footprint of its own."
    )


def not_joined(names: Sequence[str]) -> str:
    return (
        f"{listed(names)} are on an antenna's net too. They stay where they are, and the new lines do not "
        "reach them: join them yourself."
    )


def in_series(names: Sequence[str]) -> str:
    return (
        f"{listed(names)} are in series with the antennas, and stay where they are. The lines start at their "
        "pads, so lengths leave out the way from the chip. One that lies beside its chip counts as a piece "
        "of it, and any other as a chip."
    )


def slanted_chips(names: Sequence[str]) -> str:
    return (
        f"{listed(names)} lies at a slant. Its body is the upright box around it, which lines leave squarely."
    )


def over_the_pins(names: Sequence[str]) -> str:
    return f"{listed(names)} lies over the chip's pins, as a shield does. Only its pads are keep-outs."


def blocked_pins(names: Sequence[str]) -> str:
    return (
        f"A line runs straight from its pin to the chip's nearest edge, and would run into {listed(names)}. "
        "Clear the way, or place without feeds and draw the lines yourself."
    )


def close_to_pins(names: Sequence[str], gap: float) -> str:
    return (
        f"Under the chip, the middle of a line passes less than {gap:g} mm from {listed(names)}. Check that "
        "against your line's width and your design rules."
    )


def not_avoided(things: Sequence[str]) -> str:
    counted = [f"{count} {thing}" for thing, count in Counter(things).items()]
    return (
        f"Not understood on the antennas' layer, and so not avoided: {listed(counted, 20)}. Draw a rule area "
        "around any that is in the way."
    )


def old_lines(count: int) -> str:
    return (
        f"The antennas' nets have old lines ({count} tracks, vias and shapes). They are not in the way, and "
        "are left out of the board that you get back."
    )


FENCE_MM = 1.0


def via_fence(count: int) -> str:
    return (
        f"{count} vias lie within {FENCE_MM:g} mm of the old lines. They stay, and are in the way as any via "
        "is. If they are a fence, delete them in KiCad first, and fence the new lines afterwards."
    )


def pours(nets: Sequence[str], layer: str) -> str:
    return (
        f"The pours on {layer} ({listed(nets)}) are not keep-outs. The board that you get back has their old "
        "fill, which shorts the new lines: refill all zones in KiCad (key B) before you check or plot it."
    )


def tracks_below(count: int, layer: str) -> str:
    return (
        f"{layer} is the ground under the antennas and their lines. Its tracks ({count}) are not keep-outs: "
        "move any that ends up under one."
    )


def merged(count: int, into: int, gap: float) -> str:
    return (
        f"{count:,} parts and pieces of copper were merged into {into} keep-outs, which close gaps of up to "
        f"{gap:.2g} mm between them."
    )


def turned_across(side: str) -> str:
    return (
        f"{side}.feed_edges turns antennas by 90°, and their polarisation and pattern with them. Their "
        "element_size was made to fit."
    )


def smaller_than_drawn(side: str, size: Sequence[float]) -> str:
    return (
        f"{side}.element_size is less than the [{size[0]:g}, {size[1]:g}] that the board's antennas take, so "
        "they may lie too close to other copper, and under their own lines. Leave it out to use that size."
    )


def replaced(field: str) -> str:
    return f"The request has its own {field}. That of the file was used instead."


def board_rescaled(unit: str) -> str:
    return (
        f"The request names no unit, so its lengths are {unit}s, and the board was converted to those. "
        'If they are millimetres, add "unit": "mm".'
    )


def missing_cut(name: str) -> str:
    return f"The pattern has no {name} cut, so the gain counts as constant in {name}."


def mirrored_cut(name: str) -> str:
    return f"The {name} cut covers one side of broadside, and was mirrored to the other."


def short_cut(name: str, reach: float) -> str:
    return f"The {name} cut ends {reach:g}° from broadside. Beyond that, the gain counts as constant."


def weak_broadside(name: str, below_db: float, angle: float) -> str:
    return (
        f"In {name}, the gain at broadside is {below_db:.0f} dB below that at {angle:g}°. Check that the "
        "angles are measured from the antenna's broadside, or give boresight."
    )


def frequency_taken(frequency_hz: float, count: int) -> str:
    if count == 1:
        return f"The pattern is for {frequency_hz / 1e9:g} GHz, which is far from the frequency given."
    return (
        f"Of the pattern's {count} frequencies, {frequency_hz / 1e9:g} GHz was read: the nearest to "
        "frequency_hz, or without that the middle one."
    )


def empty_cells(count: int) -> str:
    return f"Samples whose angle or gain is empty or NaN were left out: {count}."


def trace_taken(title: str) -> str:
    return f"The table has several quantities. The gain was read from {title}."


BOTTOM_SIDE = (
    "The antennas are on the bottom of the board. Their coordinates were kept as the file has them: if that "
    "is the view from the top, azimuth is mirrored."
)
COLUMN_ALONG_Y = (
    "All antennas have the same x, so the array measures elevation only: the x axis is azimuth, and y "
    "elevation. If it is meant for azimuth, swap the two."
)
DRIVE_IGNORED = (
    "The file's amplitudes, phases or rotations differ between elements. Only positions were read."
)
ELEMENT_FILES = (
    "The .ffd files that the map names were not read, and each position was taken as a phase centre. "
    "To count the element's gain, give one of them as the pattern."
)
TI_DIRECTIONS = (
    "The columns of antGeometryTX and antGeometryRX were taken to run to the right and their rows downwards, "
    "seen from the antenna side. That is unconfirmed for these parts: the array may be mirrored."
)
NO_END = (
    'The position file lacks its last line, "## End", so it may be cut short. Check the count of antennas.'
)
OTHER_LAYERS = (
    "The antennas have holes or copper on other layers, so the tracks and pads there are keep-outs too, "
    "which the lines do not cross either. If they leave no room, route them after placing."
)
OWN_FRAME = "The far field has axes of its own, turned against the model's. The cuts are in its own axes."
