"""A circuit with values as a sub-circuit of plain SPICE elements, noise included."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from extractor.circuit.expression import Expression, evaluate
from extractor.circuit.netlist import Element, Netlist
from extractor.errors import InputError
from extractor.units import BOLTZMANN, ZERO_CELSIUS

NEGATIVE_DELAY_NOTE = (
    "A negative delay is written as a line of negative impedance. That is exact in AC and noise analysis,",
    "but cannot run in a transient: fit with --causal for that.",
)
NOISE_NOTE = "The noise is the model's at the simulator's default temperature of 27 C."
SPICE_KELVIN = ZERO_CELSIUS + 27
# Of a 1-ohm resistor, in V²/Hz: each noise source is such a resistor, scaled.
_UNIT_NOISE = 4 * BOLTZMANN * SPICE_KELVIN


def spice_subcircuit(
    netlist: Netlist, values: Mapping[str, float], name: str, header: Iterable[str] = ()
) -> str:
    """'.subckt NAME pins ... .ends' under the comment lines of `header`, at full precision."""
    if not re.fullmatch(r"[A-Za-z_][\w-]*", name, re.ASCII):
        raise InputError(f"{name!r} cannot name a SPICE sub-circuit: use letters, digits and _.")
    elements = netlist.plain_elements(values)
    notes = NEGATIVE_DELAY_NOTE if has_negative_delay(elements) else ()
    lines = [*map(spice_comment, (*header, NOISE_NOTE, *notes)), f".subckt {name} {' '.join(netlist.pins)}"]
    return "\n".join([*lines, *spice_elements(elements), f".ends {name}", ""])


def spice_comment(text: str) -> str:
    """One ASCII comment line, whatever the text holds."""
    spelled = text.translate({0x3A9: "ohm", 0xB5: "u", 0xB1: "+/-", 0xB0: "deg", 0xD7: "x"})
    plain = spelled.encode("ascii", "backslashreplace").decode()
    return ("* " + "".join(character if character.isprintable() else " " for character in plain)).rstrip()


def has_negative_delay(elements: Iterable[Element]) -> bool:
    """Whether plain elements hold something that no transient analysis can run."""
    return any(_number(element.delay) < 0 for element in elements)


def spice_elements(elements: Sequence[Element]) -> list[str]:
    """SPICE lines for plain elements. Helper nodes return to node 0, and carry no current into the circuit."""
    lines = []
    generators: set[str] = set()
    for element in elements:
        name, nodes, value = element.name, " ".join(element.nodes), _number(element.value)
        delay = _number(element.delay)
        if element.kind == "R":
            lines += _resistor(element, generators)
        elif element.kind == "T":
            lines.append(_line(name, nodes, value, delay))
        elif element.kind == "G":
            lines += _controlled_current(name, element.nodes[:2], element.nodes[2:], value, delay)
        elif element.kind == "N":
            lines.append(f"* {name}: noise current of {value:.6g} A^2/Hz")
            lines += _noise_current(element, value, generators)
        else:
            lines.append(f"{name} {nodes or ' '.join(element.coupled)} {value!r}")
    return lines


def _resistor(element: Element, generators: set[str]) -> list[str]:
    """Not by temp=, which ngspice 39 ignores in a noise analysis. Only a cold resistor needs more than SPICE 2."""
    name, nodes, value = element.name, " ".join(element.nodes), _number(element.value)
    kelvin = _number(element.kelvin)
    excess = round(kelvin - SPICE_KELVIN, 9)
    if kelvin == 0:
        return [f"* {name}: {value:.6g} ohm without noise", f"G_{name} {nodes} {nodes} {1 / value!r}"]
    if excess <= 0:
        return [f"{name} {nodes} {value!r}" + (f" dtemp={excess!r}" if excess else "")]
    hotter = _noise_current(element, 4 * BOLTZMANN * excess / value, generators)
    return [f"{name} {nodes} {value!r}", f"* {name}: the further noise that makes it {kelvin:.6g} K", *hotter]


def _noise_current(element: Element, density: float, generators: set[str]) -> list[str]:
    generator = f"noise_{element.source or element.name}"
    lines = [] if generator in generators else [f"R_{generator} {generator} 0 1.0"]
    generators.add(generator)
    gain, delay = math.sqrt(abs(density) / _UNIT_NOISE), _number(element.delay)
    return lines + _controlled_current(f"G_{element.name}", element.nodes, (generator, "0"), gain, delay)


def _controlled_current(
    name: str, output: Sequence[str], control: Sequence[str], gain: float, delay: float
) -> list[str]:
    """A G element; a delay is a matched line, which every SPICE has, before its control."""
    if not delay:
        return [f"{name} {' '.join(output)} {' '.join(control)} {gain!r}"]
    early, late = f"{name}_early", f"{name}_late"
    return [
        f"* {name}: delayed by {delay:.6g} s through a matched line",
        f"G_{name}_drive 0 {early} {' '.join(control)} 2.0",
        f"G_{name}_source {early} 0 {early} 0 1.0",
        _line(f"T_{name}", f"{early} 0 {late} 0", 1.0, delay),
        f"G_{name}_load {late} 0 {late} 0 1.0",
        f"{name} {' '.join(output)} {late} 0 {gain!r}",
    ]


def _line(name: str, nodes: str, impedance: float, delay: float) -> str:
    """A line of -Z0 and +TD has the chain matrix of one of +Z0 and -TD."""
    return f"{name} {nodes} Z0={-impedance if delay < 0 else impedance!r} TD={abs(delay)!r}"


def _number(expression: Expression | None) -> float:
    return evaluate(expression or 0.0, {})
