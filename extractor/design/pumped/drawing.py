"""A pumped circuit's parts list and schematic."""

from extractor.design.pumped.ladder import BIAS, Arm, Circuit, Component, Step
from extractor.design.result import Part, Section
from extractor.units import format_quantity

DIODE, CIRCULATOR = "Xdiode", "Xcirculator"
_UNITS = {"R": "ohm", "L": "H", "C": "F"}


def parts_of(circuit: Circuit, frequency: float, circulator: bool = False) -> tuple[Part, ...]:
    """A line's length is given at `frequency`."""
    diode = Part(DIODE, "diode", None, "", "the diode", f"Cj0 {format_quantity(circuit.diode.Cj0, 'F')}")
    parts = [diode, *(_part(component, frequency) for component in circuit.components.values())]
    if circulator:
        parts.append(Part(CIRCULATOR, "circulator", None, "", "parts the output from the input"))
    return tuple(parts)


def schematic_of(circuit: Circuit, circulator: bool = False) -> tuple[Section, ...]:
    """The input on the left, the output (or else the pump) on the right, and other arms below."""
    arms = {arm.port: arm for arm in circuit.arms if arm.port}
    left, right = arms.pop("in"), arms.pop("out", None) or arms.pop("pump")
    supply = f"bias {format_quantity(circuit.bias, 'V')}"

    def sections(arm: Arm) -> list[Section]:
        return [_section(step, supply) for step in arm.steps] + [Section("port", label=arm.port)] * bool(
            arm.port
        )

    path = sections(left)[::-1]
    if circulator:
        path.insert(1, Section("series", (CIRCULATOR,), label="out"))
    for arm in circuit.arms:
        if arm is not left and arm is not right:
            path += sections(arm) if len(arm.steps) == 1 else [Section("branch", below=tuple(sections(arm)))]
    diode = (circuit.lead.name, DIODE) if circuit.lead else (DIODE,)
    return (*path, Section("shunt", diode), *sections(right))


def _part(component: Component, frequency: float) -> Part:
    if component.kind == "T":
        length = f"{360 * frequency * component.value:.1f}° at {format_quantity(frequency, 'Hz')}"
        return Part(component.name, "line", component.impedance, "ohm", component.role, length)
    return Part(
        component.name, component.kind, float(component.value), _UNITS[component.kind], component.role
    )


def _section(step: Step, supply: str) -> Section:
    names = tuple(component.name for component in step.components)
    label = supply if step.shunt_to == BIAS else ""
    return Section("shunt" if step.shunt_to else "series", names, step.parallel, label)
