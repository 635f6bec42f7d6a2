"""design.cir of an oscillator, and an ngspice deck that starts it."""

import math

from extractor.circuit.lumped import without_lines
from extractor.circuit.netlist import COMMON, Netlist
from extractor.circuit.spice import NEGATIVE_DELAY_NOTE, SPICE_KELVIN, spice_comment, spice_elements
from extractor.design.oscillator.circuit import CATHODE, FOOT, OUT, TUNE
from extractor.design.oscillator.operation import Operation
from extractor.version import VERSION

_LUMPED_NOTE = (
    "Its delays are written as all-pass networks, since lines this short stop a transient analysis."
)
_DIODE_NAME = "oscillator_varactor"
# The bench runs for this many time constants, from a kick so small that a varactor stays linear.
_TIME_CONSTANTS, _KICK_AMPERE = 12.0, 1e-6
_STEPS_A_CYCLE, _CYCLES_TIMED = 200, 5


def oscillator_spice(operation: Operation, title: str) -> str:
    circuit = operation.circuit
    varactor = circuit.request.varactor
    parts = (element.rewired({FOOT: COMMON}) for element in circuit.parts)
    pins = (COMMON, OUT, CATHODE, TUNE)
    netlist = Netlist((*parts, *circuit.device.elements), constants={"temperature": SPICE_KELVIN}, pins=pins)
    header = [
        f"{title}. Designed by extractor {VERSION}.",
        "Connect the 50-ohm load from out to common, and start the circuit with a short pulse of current.",
        "The transistor is linear: the supplies are common, and nothing limits the growth.",
        *((_LUMPED_NOTE,) if circuit.device.causal else NEGATIVE_DELAY_NOTE),
    ]
    lines = [*map(spice_comment, header)]
    opening = [f".subckt oscillator {OUT} {COMMON}"]
    if varactor:
        lines += [
            spice_comment(
                "Tune it as in: X1 out 0 oscillator vtune=3. Do not use uic: it skips the diode's bias."
            )
        ]
        lines += [varactor.spice(_DIODE_NAME)]
        opening[0] += f" params: vtune={operation.voltage!r}"
        opening += [f"Vtune {TUNE} {COMMON} DC {{vtune}}", f"XD1 {COMMON} {CATHODE} {_DIODE_NAME}"]
    elements = [element for element in netlist.plain_elements() if element.kind != "N"]
    if circuit.device.causal:
        elements = list(without_lines(elements, circuit.top))
    return "\n".join([*lines, *opening, *spice_elements(elements), ".ends oscillator", ""])


def oscillator_bench(operation: Operation) -> str:
    """Prints the frequency and the time constant of the growth. Empty if no transient can run."""
    if not operation.circuit.device.causal or operation.modes.wanted.real <= 0:
        return ""
    period = 1 / operation.frequency
    cycles = max(math.ceil(_TIME_CONSTANTS / operation.modes.wanted.real / period), 4 * _CYCLES_TIMED)
    step, stop = period / _STEPS_A_CYCLE, cycles * period
    early, late = (stop - (times * _CYCLES_TIMED + 2) * period for times in (2, 1))
    return f"""* Start-up of the oscillator that extractor designed. Run: ngspice -b bench.cir
.include design.cir
X1 out 0 oscillator
Rload out 0 50
Ikick 0 out PWL(0 0 {period:.4g} 0 {1.25 * period:.4g} {_KICK_AMPERE:g} {1.5 * period:.4g} 0)
.control
tran {step:.4g} {stop:.6g} 0 {step:.4g}
meas tran first when v(out)=0 rise=1 td={late:.6g}
meas tran last when v(out)=0 rise={_CYCLES_TIMED + 1} td={late:.6g}
meas tran early pp v(out) from={early:.6g} to={early + 2 * period:.6g}
meas tran late pp v(out) from={late:.6g} to={late + 2 * period:.6g}
let frequency_hz = {_CYCLES_TIMED} / (last - first)
let time_constant_s = {late - early:.6g} / ln(late / early)
print frequency_hz time_constant_s
quit
.endc
.end
"""
