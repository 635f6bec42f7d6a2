"""design.cir, and the transient test bench that confirms its figures."""

import math
from dataclasses import dataclass

import numpy as np

from extractor.circuit.spice import spice_comment
from extractor.design.pumped.drawing import CIRCULATOR, DIODE
from extractor.design.pumped.ladder import BIAS, GROUND, PORT_RESISTANCE, Circuit
from extractor.design.pumped.steady import SteadyState
from extractor.units import format_quantity

# The trapezoidal rule lowers a resonance by (ωh)²/12; these are the steps a cycle for each √Q that hold
# that to 5 % and 1.5 % of its width. For efficiency, and for small-signal gain, which is touchier.
_STEPS_PER_ROOT_Q = {False: 12, True: 21}
_STEPS_PER_CYCLE = (60, 600)
# Regeneration magnifies that error, so gains above this many decibels get finer steps.
_ORDINARY_GAIN_DB = 15.0
# In time constants of the slowest disturbance: the generators' rise, and the wait that follows. A small
# signal settles only after its pump has.
_RISE, _WAIT = 1.5, {False: 4.5, True: 8.0}
_FEWEST_CYCLES = 20
# A sin⁴ window has nulls from the third multiple of 1/length on, and they fall off fast.
_WINDOW_BEATS = 3
_PIN_MEANINGS = {
    "in": "signal input, 50 ohm",
    "out": "output, 50 ohm",
    "pump": "pump input, 50 ohm",
    BIAS: "reverse bias, from a supply that is an RF ground",
    GROUND: "ground",
}


@dataclass(frozen=True)
class Tone:
    port: str
    frequency: float
    power: float


@dataclass(frozen=True)
class Trial:
    """What the bench measures: the power at `frequency` over `reference`, with other lines `spacing` away.

    `growth` is the rate of the slowest disturbance; `q` is the highest loaded Q.
    """

    tones: tuple[Tone, ...]
    frequency: float
    reference: float
    predicted_db: float
    spacing: float
    growth: float
    q: float
    small_signal: bool = False


def tones_of(state: SteadyState) -> tuple[Tone, ...]:
    frequencies, line = state.spectrum.frequencies, state.spectrum.line
    return tuple(Tone(d.port, float(frequencies[line(*d.orders)]), d.power) for d in state.drives)


def design_deck(
    name: str, title: str, circuit: Circuit, trial: Trial, transmission: float | None = None
) -> str:
    """`transmission` is the power that one pass through the circulator leaves, if there is one."""
    pins = _pins(circuit)
    header = [
        f"{title}. Written by extractor.",
        f"Use:  X1 {' '.join(pins[:-1])} 0 {name}",
        *(f"  {pin:7}{_PIN_MEANINGS[pin]}{_setting(pin, circuit, trial)}" for pin in pins),
        "The circuit is nonlinear: run a transient, as `ngspice -b bench.cir` does.",
    ]
    inner = {} if transmission is None else {"in": "amplifier"}
    lines = [*map(spice_comment, header), f".subckt {name} {' '.join(pins)}"]
    for part, *nodes in circuit.wiring:
        start, end = (inner.get(node, node) for node in nodes)
        body = f"{end} {float(part.value)!r}"
        if part.kind == "T":
            lines.append(
                "* REL keeps ngspice from setting a breakpoint for every echo, which ends in tiny steps."
            )
            body = f"{GROUND} {end} {GROUND} Z0={part.impedance!r} TD={float(part.value)!r} REL=1e3"
        elif loss := float(part.loss(circuit.inductor_q)):
            lines.append(f"R{part.name} {part.name}_loss {end} {loss!r} ; Q of {circuit.inductor_q:g}")
            body = f"{part.name}_loss {float(part.value)!r}"
        lines.append(f"{part.name} {start} {body} ; {part.role}")
    lines.append(f"{DIODE} {GROUND} {circuit.cathode} {name}_diode")
    if transmission is not None:
        lines.append(f"{CIRCULATOR} in amplifier out {GROUND} {name}_circulator")
    lines += [f".ends {name}", "", circuit.diode.spice(f"{name}_diode")]
    if transmission is not None:
        lines.append(_circulator(f"{name}_circulator", math.sqrt(transmission)))
    return "\n".join(lines)


def bench_deck(name: str, circuit: Circuit, trial: Trial) -> str:
    """Switches the generators on, waits for the steady state, and prints gain_db."""
    frequencies = [trial.frequency, *(tone.frequency for tone in trial.tones)]
    steps = float(np.clip(_STEPS_PER_ROOT_Q[trial.small_signal] * math.sqrt(trial.q), *_STEPS_PER_CYCLE))
    if trial.small_signal:
        steps *= max(1.0, 10 ** ((trial.predicted_db - _ORDINARY_GAIN_DB) / 30))
    step = 1 / (steps * max(frequencies))
    settling = _RISE + _WAIT[trial.small_signal]
    constant = max(1 / abs(trial.growth), _FEWEST_CYCLES / settling / min(frequencies))
    start, window = settling * constant, _WINDOW_BEATS / trial.spacing
    pins = _pins(circuit)
    lines = [
        "* Transient test bench of design.cir, written by extractor. Run:  ngspice -b bench.cir",
        spice_comment(
            f"It prints the power at {format_quantity(trial.frequency, 'Hz', 6)} in the load, in dB over the "
            f"{format_quantity(trial.reference, 'W')} available."
        ),
        ".include design.cir",
        f"X1 {' '.join(pins[:-1])} 0 {name}",
        f"Rload out 0 {PORT_RESISTANCE:g}",
        *([f"Vbias {BIAS} 0 {circuit.bias!r}"] if BIAS in pins else []),
        "* The generators rise slowly, as when a level is turned up.",
        f"Vrise rise 0 PWL(0 0 {_RISE * constant:.6g} 1)",
    ]
    for tone in trial.tones:
        peak = math.sqrt(8 * PORT_RESISTANCE * tone.power)
        lines += [
            f"V{tone.port} {tone.port}_sine 0 SIN(0 {peak:.9g} {tone.frequency!r})",
            f"B{tone.port} {tone.port}_source 0 V=v(rise)*v({tone.port}_sine)",
            f"R{tone.port} {tone.port}_source {tone.port} {PORT_RESISTANCE:g}",
        ]
    lines += [
        ".options reltol=1e-5 trtol=50",
        ".control",
        "save v(out)",
        f"tran {step:.6g} {start + window:.9g} {start:.9g} {step:.6g}",
        "* One line of the spectrum, through a window that shuts out its neighbours.",
        f"let window = sin(pi*(time-{start:.9g})/{window:.9g})^4",
        f"let cosine = integ(v(out)*window*cos(2*pi*{trial.frequency!r}*time))",
        f"let sine = integ(v(out)*window*sin(2*pi*{trial.frequency!r}*time))",
        "let last = length(time)-1",
        f"let peak = sqrt(cosine[last]^2+sine[last]^2)*{16 / 3 / window:.9g}",
        f"let gain_db = 10*log10(peak^2/{2 * PORT_RESISTANCE * trial.reference:.9g})",
        f"let predicted_db = {trial.predicted_db:.4f}",
        "print gain_db predicted_db",
        "quit",
        ".endc",
        ".end",
    ]
    return "\n".join([*lines, ""])


def _pins(circuit: Circuit) -> list[str]:
    present = {"in", "out", *(node for _, *nodes in circuit.wiring for node in nodes)}
    return [pin for pin in _PIN_MEANINGS if pin in present]


def _setting(pin: str, circuit: Circuit, trial: Trial) -> str:
    if pin == BIAS:
        return f": {circuit.bias:+.6g} V"
    for tone in trial.tones:
        if tone.port == pin:
            power, frequency = format_quantity(tone.power, "W", 5), format_quantity(tone.frequency, "Hz", 6)
            return f": {power} available at {frequency}"
    return ""


def _circulator(name: str, passed: float) -> str:
    """Each port is 50 ohm behind twice the wave that came in at the one before; that wave is v - e/2."""
    lines = ["* An ideal circulator: a to b, b to c, c to a", f".subckt {name} a b c common"]
    for port, before in ("ac", "ba", "cb"):
        lines += [
            f"R{port} {port} e{port} {PORT_RESISTANCE:g}",
            f"E{port} e{port} m{port} {before} common {2 * passed!r}",
            f"E{port}2 m{port} common e{before} common {-passed!r}",
        ]
    return "\n".join([*lines, f".ends {name}", ""])
