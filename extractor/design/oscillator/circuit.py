"""One designed oscillator as circuit elements, and its modes."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extractor.arrays import ComplexArray
from extractor.circuit.netlist import COMMON, REFERENCE_IMPEDANCE, Element
from extractor.circuit.poles import HIGHEST_ORDER, Equations, circuit_equations
from extractor.design.oscillator.device import TERMINALS, Device
from extractor.design.oscillator.layout import DIODE, Layout, pruned
from extractor.design.oscillator.loop import Surroundings, loss_resistance
from extractor.design.oscillator.request import Request
from extractor.design.result import Section

OUT, TUNE = "out", "tune"
# The resonator's ground end: common in the real circuit, and a port when its loop is to be measured.
FOOT = "foot"
# The node at which the varactor has its cathode.
CATHODE = "resonator"


@dataclass(frozen=True, eq=False)
class Modes:
    """Poles in rad/s: the one that is meant to grow, and all the others."""

    wanted: complex
    others: ComplexArray

    @property
    def frequency(self) -> float:
        return self.wanted.imag / (2 * math.pi)

    @property
    def unwanted(self) -> ComplexArray:
        return self.others[self.others.real > 0]


@dataclass(frozen=True, eq=False)
class Circuit:
    device: Device
    layout: Layout
    request: Request
    values: Mapping[str, float]

    def with_values(self, **values: float) -> "Circuit":
        return replace(self, values={**self.values, **values})

    def surroundings(self, frequency: object, voltage: float) -> Surroundings:
        return Surroundings(self.layout, self.request, self.values, frequency, voltage)

    @cached_property
    def parts(self) -> tuple[Element, ...]:
        """All but the transistor and the varactor. Supplies are common, as they are at RF."""
        return tuple(_Wiring(self).elements())

    def small_signal(self, voltage: float, foot: str = COMMON) -> tuple[Element, ...]:
        """The whole circuit without its load, with the varactor as its capacitance at this voltage."""
        around = (*self.parts, *self._diode(voltage))
        return (*(element.rewired({FOOT: foot, TUNE: COMMON}) for element in around), *self.device.elements)

    def equations(self, voltage: float) -> Equations:
        load = Element("Rload", (OUT, COMMON), REFERENCE_IMPEDANCE)
        return circuit_equations((*self.small_signal(voltage), load))

    @property
    def top(self) -> float:
        return max(self.device.top, 2 * self.request.band[1])

    def modes(
        self, equations: Equations, near: float, drive: float = 1.0, highest_order: int = HIGHEST_ORDER
    ) -> Modes:
        """The wanted mode is the one nearest to a steady oscillation at `near` Hz."""
        poles = equations.poles(drive, near, self.top, highest_order)
        wanted = int(np.argmin(np.abs(poles - 2j * math.pi * near)))
        others = np.delete(poles, wanted)
        if not self.device.causal and np.any(others.real > 0):
            others = _without_artefacts(others, equations.poles(0.0, near, 4 * self.top, highest_order))
        return Modes(complex(poles[wanted]), others)

    def _diode(self, voltage: float) -> Iterator[Element]:
        diode = self.request.varactor
        if diode is None:
            return
        junction = "diode_junction" if diode.Rs else "diode_inner"
        yield Element("Ldiode", (FOOT, "diode_inner"), diode.Ls)
        yield Element("Cdiode_package", ("diode_inner", CATHODE), diode.Cp)
        yield Element("Cdiode", (junction, CATHODE), float(diode.junction_capacitance(voltage)))
        if diode.Rs:
            yield Element("Rdiode", ("diode_inner", junction), diode.Rs)


def _without_artefacts(poles: ComplexArray, passive: ComplexArray) -> ComplexArray:
    """A negative delay gives growing poles even without gain. Each takes away its like among `poles`."""
    for artefact in passive[passive.real > 0]:
        distance = np.where(poles.real > 0, np.abs(poles - artefact), np.inf)
        if len(poles) and distance.min() < abs(artefact) / 2:
            poles = np.delete(poles, distance.argmin())
    return poles


class _Wiring:
    """Walks outward from the transistor along the sections of the schematic."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._nodes = (f"n{number}" for number in itertools.count(1))

    def elements(self) -> Iterator[Element]:
        layout, present = self._circuit.layout, self._circuit.values
        left, right, down = (TERMINALS[terminal] for terminal in layout.arrangement)
        grounded, inductor = layout.resonator
        yield from self._ladder(pruned((grounded,), present), CATHODE, CATHODE, FOOT)
        yield from self._ladder(pruned((*layout.coupling[::-1], inductor), present), left, CATHODE)
        for section in pruned(layout.device.across, present):
            yield from self._group(section, left, right)
        yield from self._ladder(pruned(layout.device.below, present), down, COMMON)
        yield from self._ladder(pruned(layout.termination, present), right, OUT)

    def _ladder(
        self, sections: Sequence[Section], node: str, end: str, ground: str = COMMON
    ) -> Iterator[Element]:
        remaining = sum(section.placement == "series" for section in sections)
        if not remaining and node != end:
            yield Element(f"L{node}_strap", (node, end), 0.0)
        for section in sections:
            if section.placement == "shunt":
                yield from self._group(section, node, TUNE if "Rtune" in section.parts else ground)
            elif section.placement == "series":
                remaining -= 1
                start, node = node, next(self._nodes) if remaining else end
                yield from self._group(section, start, node)

    def _group(self, section: Section, start: str, end: str) -> Iterator[Element]:
        names = [name for name in section.parts if name != DIODE]
        for name in names:
            stop = end if section.parallel or name == names[-1] else next(self._nodes)
            value = self._circuit.values[name]
            if name[0] == "R":
                yield Element(name, (start, stop), value)
            else:
                inner = f"{name.lower()}_loss"
                yield Element(name, (start, inner), value)
                yield Element(f"R{name}", (inner, stop), loss_resistance(name, value, self._circuit.request))
            start = start if section.parallel else stop
