"""A pumped circuit as data: ladders ('arms') that meet at the cathode of a diode whose anode is grounded."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from extractor.circuit.varactor import Varactor

PORT_RESISTANCE = 50.0
GROUND, BIAS, HUB = "common", "bias", "hub"
BIAS_RESISTOR = "Rbias"


@dataclass(frozen=True)
class Component:
    """The name's first letter is its kind: R, L, C, or T for a line of delay `value` and `impedance`.

    An inductor has its Q at `frequency`; without one it is lossless.
    """

    name: str
    value: float
    role: str
    impedance: float = 0.0
    frequency: float = 0.0

    @property
    def kind(self) -> str:
        return self.name[0]

    def loss(self, inductor_q: float) -> float:
        """An inductor's series resistance."""
        return 2 * math.pi * self.frequency * self.value / inductor_q


@dataclass(frozen=True)
class Step:
    """Components in series with each other, or `parallel`; along the arm, or down to the node `shunt_to`."""

    components: tuple[Component, ...]
    shunt_to: str = ""
    parallel: bool = False


@dataclass(frozen=True)
class Arm:
    """Steps from the diode outwards, to a 50-ohm `port`. Without a port, the last step is a shunt."""

    steps: tuple[Step, ...]
    port: str = ""


@dataclass(frozen=True, eq=False)
class Circuit:
    """`lead` is an inductor between the arms and the diode. `inductor_q` is that of every inductor."""

    diode: Varactor
    arms: tuple[Arm, ...]
    bias: float = 0.0
    lead: Component | None = None
    inductor_q: float = math.inf

    @property
    def ports(self) -> tuple[str, ...]:
        return tuple(arm.port for arm in self.arms if arm.port)

    @property
    def cathode(self) -> str:
        return "cathode" if self.lead else HUB

    @property
    def components(self) -> dict[str, Component]:
        return {component.name: component for component, _, _ in self.wiring}

    @property
    def dc_resistance(self) -> float:
        """From the bias supply to the junction. Capacitors block every other path; coils count as shorts."""
        resistor = self.components.get(BIAS_RESISTOR)
        return self.diode.Rs + (resistor.value if resistor else 0.0)

    @cached_property
    def wiring(self) -> list[tuple[Component, str, str]]:
        """Each component with its two nodes."""
        lead = [(self.lead, HUB, self.cathode)] if self.lead else []
        return [*lead, *(wire for arm in self.arms for wire in _wire_arm(arm))]

    def with_values(self, values: Mapping[str, float]) -> "Circuit":
        def changed(component: Component) -> Component:
            return replace(component, value=values[component.name]) if component.name in values else component

        arms = tuple(
            Arm(tuple(replace(s, components=tuple(map(changed, s.components))) for s in arm.steps), arm.port)
            for arm in self.arms
        )
        return replace(self, arms=arms, lead=self.lead and changed(self.lead))


def series(*components: Component, parallel: bool = False) -> Step:
    return Step(components, "", parallel)


def shunt(*components: Component, to: str = GROUND, parallel: bool = False) -> Step:
    return Step(components, to, parallel)


def reactor(suffix: str, reactance: float, frequency: float, role: str) -> Component:
    """The inductor or capacitor that has this reactance."""
    omega = 2 * math.pi * frequency
    if reactance > 0:
        return Component(f"L{suffix}", reactance / omega, role, frequency=frequency)
    return Component(f"C{suffix}", -1 / (reactance * omega), role)


def arm_admittance(arm: Arm, frequency: float, inductor_q: float = math.inf) -> complex:
    """Looking into an arm of lumped parts from the diode, with its port terminated."""
    jw = 2j * math.pi * frequency
    admittance: complex = 1 / PORT_RESISTANCE if arm.port else 0.0
    for step in reversed(arm.steps):
        each = [_impedance(part, jw, inductor_q) for part in step.components]
        impedance = _inverse(sum(1 / z for z in each)) if step.parallel else sum(each)
        if step.shunt_to:
            admittance += _inverse(impedance)
        else:
            admittance /= 1 + admittance * impedance
    return admittance


def _impedance(part: Component, jw: complex, inductor_q: float) -> complex:
    if part.kind == "L":
        return jw * part.value + part.loss(inductor_q)
    return part.value if part.kind == "R" else 1 / (jw * part.value)


def _inverse(value: complex) -> complex:
    """A trap at its own frequency may divide by an exact zero."""
    return 1 / value if value else 1e30


def _wire_arm(arm: Arm) -> Iterator[tuple[Component, str, str]]:
    along = [step for step in arm.steps if not step.shunt_to]
    node = HUB
    for step in arm.steps:
        last = step.components[-1]
        end = step.shunt_to or (arm.port if arm.port and step is along[-1] else f"n_{last.name.lower()}")
        start = node
        for component in step.components:
            stop = end if step.parallel or component is last else f"n_{component.name.lower()}"
            yield component, start, stop
            start = start if step.parallel else stop
        node = node if step.shunt_to else end
