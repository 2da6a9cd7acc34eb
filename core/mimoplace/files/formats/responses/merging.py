"""Adds the responses that were read to the request of their layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mimoplace.analysis.built.array import views_of
from mimoplace.analysis.pointing import cosines_of
from mimoplace.analysis.request import in_wavelengths, prepare_evaluation
from mimoplace.arrays import Floats
from mimoplace.files.incoming import Fields, refusal
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import REAL_SIDES
from mimoplace.report.warnings.files import replaced
from mimoplace.schema.evaluation import EvaluationRequest
from mimoplace.schema.parsing import parse

_FURTHEST = 0.75  # wavelengths from an antenna to its port, beyond what the whole side is shifted by


def options_for(layout: Mapping[str, Any]) -> Fields:
    """What the reader is to know of the request: its carrier, and the view that has to be covered."""
    request = prepare_evaluation(_bare(layout))
    az, el = np.max([view.half_deg for view in views_of(request)], axis=0).tolist()
    return {"frequency_hz": request.frequency_hz, "fov_deg": [az, el] if el else az}


def _bare(layout: Mapping[str, Any]) -> EvaluationRequest:
    """Without what needs the responses, or is replaced by them."""
    sides: Fields = {
        name: {**side, "responses": None}
        for name in REAL_SIDES
        if isinstance(side := layout.get(name), Mapping)
    }
    return parse(EvaluationRequest, {**layout, **sides, "requirements": None})


def with_responses(layout: Mapping[str, Any], found: Fields) -> Fields:
    """`layout`, with the warnings of both."""
    if not any("responses" in found.get(name, ()) for name in REAL_SIDES):
        raise refusal(
            "This file has no responses. Give a folder with a far field for each port, or a table of angle, "
            "element, gain_db and phase_deg."
        )
    request, merged = _bare(layout), {**layout, "warnings": [*layout.get("warnings", ()), *found["warnings"]]}
    for name, xy in zip(REAL_SIDES, in_wavelengths(request), strict=True):
        if not (responses := found.get(name, {}).get("responses")):
            continue
        if (count := len(responses["gain_db"])) != len(xy):
            raise refusal(
                f"The layout has {len(xy)} {name.upper()}, and these are responses of {count}. "
                "Name the elements TX1, RX1 and so on, or list them with the options tx and rx."
            )
        if ports := found[name].get("positions"):
            ports = np.array(ports) / wavelength_in("mm", found.get("frequency_hz"))
            responses = _moved(responses, ports - xy, name)
        merged["warnings"] += [replaced(f"{name}.responses")] * bool(layout[name].get("responses"))
        merged[name] = {**layout[name], "responses": responses}
    return merged


def _moved(responses: Fields, offsets: Floats, side: str) -> Fields:
    """The phases about each antenna, from those about its port, `offsets` (n, 2) wavelengths away."""
    offsets = offsets - offsets.mean(axis=0)
    if (apart := np.hypot(*offsets.T)).max() > _FURTHEST:
        raise refusal(
            f"The map has {side.upper()}{apart.argmax()} {apart.max():.1f} wavelengths from its antenna. "
            "Check the order of the ports, and that both have the same axes."
        )
    elevation = np.c_[responses["elevation_deg"]] if "elevation_deg" in responses else np.zeros(1)
    turns = np.moveaxis(cosines_of(np.array(responses["azimuth_deg"]), elevation) @ offsets.T, -1, 0)
    return responses | {"phase_deg": (responses["phase_deg"] + 360 * turns).round(2).tolist()}
