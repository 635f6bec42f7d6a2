"""A model can grow by itself above its measured band: its package has no loss there, and its gain no end.

No real transistor is like that, and no circuit outside it could stop that mode. So it is damped in the model, as
lightly as will do, provided that this leaves the model as it was at the oscillator's frequency.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from extractor.circuit.expression import apply
from extractor.circuit.model import Model
from extractor.circuit.netlist import COMMON, Element
from extractor.circuit.poles import RELAY, growing_frequencies
from extractor.design.oscillator.device import Device

# The Q that the model's inductors are given at the mode's frequency, from the lightest damping on.
_QUALITIES = (30.0, 15.0, 8.0, 4.0, 2.0, 1.0)
# Or the share of each transit delay that becomes the lag of a low-pass filter.
_LAG_SHARES = (0.2, 0.35, 0.5, 0.7, 1.0)
_FILTER_OHM = 50.0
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
    mode = device.own_modes[0]
    lossy = (_with_lossy_inductors(model, quality * mode) for quality in _QUALITIES)
    rolled_off = (_with_gain_rolled_off(model, share) for share in _LAG_SHARES)
    cure = _lightest_cure(device, lossy, band) or _lightest_cure(device, rolled_off, band)
    return (Device(cure[0]), Taming(mode, cure[1])) if cure else (device, None)


def _lightest_cure(
    device: Device, trials: Iterable[Model], band: tuple[float, float]
) -> tuple[Model, float] | None:
    """The second that is stable, if there is one: that leaves room for terminations other than 50 ohm."""
    before = device.model.s(band)
    cures: list[tuple[Model, float]] = []
    for trial in trials:
        change = float(np.linalg.norm(trial.s(band) - before) / np.linalg.norm(before))
        if change > _LARGEST_CHANGE or len(cures) == 2:
            break
        if not growing_frequencies(trial.netlist, trial.values, device.top):
            cures.append((trial, change))
    return cures[-1] if cures else None


def _with_gain_rolled_off(model: Model, share: float) -> Model:
    """Each delayed transconductance through 1 / (1 + sT + (sT)²/2), which is flat and delays by T."""
    elements: list[Element] = []
    for element in model.netlist.elements:
        delay = model.netlist.value_of(element.delay or 0.0, model.values)
        if element.kind != "G" or delay <= 0:
            elements.append(element)
            continue
        name, lag = element.name, share * delay
        early, late = f"{name}_filter_in", f"{name}_filter_out"
        elements += [
            replace(element, nodes=(COMMON, early, *element.nodes[2:]), delay=delay - lag),
            Element(f"C{name}_filter", (early, COMMON), lag / _FILTER_OHM),
            Element(f"L{name}_filter", (early, late), lag * _FILTER_OHM / 2),
            Element(f"R{name}_filter", (late, COMMON), _FILTER_OHM),
            Element(f"{name}_relay", (*element.nodes[:2], late, COMMON), 1 / _FILTER_OHM, source=RELAY),
        ]
    return replace(model, netlist=replace(model.netlist, elements=tuple(elements)))


def _with_lossy_inductors(model: Model, corner: float) -> Model:
    """A resistor across each inductor, equal to its reactance at `corner` Hz."""
    netlist = model.netlist
    losses = [
        Element(f"R{coil.name}_damping", coil.nodes, apply("*", 2 * math.pi * corner, coil.value))
        for coil in netlist.elements
        if coil.kind == "L" and netlist.value_of(coil.value, model.values) > 0
    ]
    return replace(model, netlist=replace(netlist, elements=(*netlist.elements, *losses)))
