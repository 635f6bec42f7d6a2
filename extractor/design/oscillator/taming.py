"""A fit's lossless package can resonate far above the measured band, and grow there by itself.

No real package is lossless up there, and no circuit outside it could stop that mode. So it is damped in the
model, as lightly as will do, provided that this leaves the model as it was at the oscillator's frequency.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from extractor.circuit.expression import apply
from extractor.circuit.model import Model
from extractor.circuit.netlist import Element
from extractor.circuit.poles import growing_frequencies
from extractor.design.oscillator.device import Device

# The Q that the model's inductors are given at the mode's frequency, from the lightest damping on.
_QUALITIES = (30.0, 15.0, 8.0, 4.0, 2.0, 1.0)
# The S-parameters at the oscillator's frequency may change by this share: about a fair fit's own error.
_LARGEST_CHANGE = 0.04


@dataclass(frozen=True)
class Taming:
    """The `mode` in Hz that was damped, and the share by which that changed the S-parameters."""

    mode: float
    change: float


def tamed(device: Device, band: tuple[float, float]) -> tuple[Device, Taming | None]:
    """The device as it is, unless damping cures a mode of its own above its fitted band."""
    model = device.model
    if not device.own_modes or device.own_modes[0] < max(band[1], model.band[1] if model.band else 0.0):
        return device, None
    mode, before = device.own_modes[0], model.s(band)
    best: tuple[Device, Taming | None] = device, None
    for quality in _QUALITIES:
        damped = _with_lossy_inductors(model, quality * mode)
        change = float(np.linalg.norm(damped.s(band) - before) / np.linalg.norm(before))
        if change > _LARGEST_CHANGE:
            break
        if not growing_frequencies(damped.netlist, damped.values, device.top):
            # One step beyond the first that works, if there is one, leaves room for other terminations.
            cured_before, best = best[1] is not None, (Device(damped), Taming(mode, change))
            if cured_before:
                break
    return best


def _with_lossy_inductors(model: Model, corner: float) -> Model:
    """A resistor across each inductor, equal to its reactance at `corner` Hz."""
    netlist = model.netlist
    losses = [
        Element(f"R{coil.name}_damping", coil.nodes, apply("*", 2 * math.pi * corner, coil.value))
        for coil in netlist.elements
        if coil.kind == "L" and netlist.value_of(coil.value, model.values) > 0
    ]
    return replace(model, netlist=replace(netlist, elements=(*netlist.elements, *losses)))
