"""What to tell the engineer about a design beyond its numbers."""

import math

import numpy as np

from extractor.design.amplifier.circuit import Circuit
from extractor.design.amplifier.ranges import SMALLEST_CAPACITOR, SMALLEST_INDUCTOR
from extractor.design.amplifier.request import LUMPED_UP_TO
from extractor.design.amplifier.solution import Solution
from extractor.design.amplifier.spread import Trials
from extractor.design.amplifier.substitution import Substitution
from extractor.design.amplifier.task import DEFAULT_FLATNESS_DB
from extractor.network.cascade import is_passive
from extractor.units import format_quantity

# Beyond these, a design deserves a warning: the gain's move with the measured data, and a return loss.
_TRUSTED_SHIFT_DB, _POOR_RETURN_LOSS_DB = 0.5, 6.0
# Less than this share of stable trials deserves one too.
_STABLE_SHARE = 0.95


def instability(solution: Solution) -> list[str]:
    if solution.oscillates:
        return ["No stable circuit was found: this one oscillates within a stage."]
    if not solution.stable:
        return [
            f"No stable circuit was found: K is {solution.least_k:.3f} at {_hertz(solution.least_k_frequency)}."
        ]
    return []


def design_warnings(solution: Solution, trials: Trials | None, measured: Substitution | None) -> list[str]:
    request, model, got = solution.task.request, solution.task.transistor.model, solution.performance
    said = []
    if model.band and not model.band[0] * 0.999 <= request.low <= request.high <= model.band[1] * 1.001:
        fitted = " to ".join(map(_hertz, model.band))
        said.append(
            f"The model was fitted from {fitted}. This design lies outside that range, and rests on extrapolation."
        )
    if model.summary and model.summary.verdict == "poor":
        said.append(f"The model fits its measurement poorly ({100 * model.summary.error:.1f} % error).")
    if not model.noise_verified and (request.goal == "noise" or request.noise_figure_db is not None):
        said.append(
            "The model was not fitted to measured noise: its noise figure may be off by 1 dB or more."
        )
    if (
        measured
        and measured.performance
        and abs(shift := measured.performance.gain_db - got.gain_db) > _TRUSTED_SHIFT_DB
    ):
        said.append(
            f"With the measured S-parameters in the model's place, the gain moves by {shift:+.2f} dB."
        )
    if measured and (unstable := measured.frequency[measured.k < 1]).size:
        said.append(
            f"With the measured S-parameters, K is below 1 at {len(unstable)} of {len(measured.k)} points:"
            f" {np.nanmin(measured.k):.2f} at {_hertz(measured.frequency[np.nanargmin(measured.k)])}."
            " Either the model misses something there, or those points are in error."
        )
    if trials and solution.stable and (share := np.mean(trials.least_k >= 1)) < _STABLE_SHARE:
        said.append(
            f"Only {100 * share:.0f} % of the trial builds keep K above 1. A higher --min-k gives more margin."
        )
    for port, limit, value in (
        ("input", request.input_return_loss_db, got.input_return_loss_db),
        ("output", request.output_return_loss_db, got.output_return_loss_db),
    ):
        if limit is None and value < _POOR_RETURN_LOSS_DB:
            said.append(
                f"The {port} return loss is only {value:.1f} dB. --{port}-return-loss sets a limit on it."
            )
    if request.flatness_db is None and got.flatness_db > 1.2 * DEFAULT_FLATNESS_DB:
        said.append(
            f"The gain strays by ±{got.flatness_db:.1f} dB over the band. --flatness sets a limit on it."
        )
    if request.matching == "lumped" and request.high > LUMPED_UP_TO:
        said.append(
            "Chip parts resonate near this frequency: lumped matching suits only an integrated circuit here."
        )
    return said


def design_notes(solution: Solution, circuit: Circuit, trials: Trials | None) -> list[str]:
    request, transistor = solution.task.request, solution.task.transistor
    ending = (
        "above which the model is passive"
        if is_passive(transistor.s[-1], 1e-9)
        else "as far as the model is followed"
    )
    notes = (
        [
            f"Each stage is stable with any passive source and load from {_hertz(transistor.grid[0])} to"
            f" {_hertz(transistor.reach)}, {ending}; no loop inside a stage oscillates (Nyquist)."
        ]
        if solution.stable
        else []
    )
    ideal = [
        name for name, q in (("inductors", request.inductor_q), ("capacitors", request.capacitor_q)) if not q
    ]
    if lossless := [*ideal, *["lines"] * bool(circuit.lines)]:
        options = ", ".join(f"--{name[:-1]}-q" for name in ideal)
        notes.append(
            f"Taken as lossless: {', '.join(lossless)}."
            + (f" For real parts, give {options}." if ideal else "")
        )
    if trials and solution.stable and (share := trials.stable_beyond.mean()) < _STABLE_SHARE:
        notes.append(
            f"Above {_hertz(max(transistor.fitted_top, request.high))} the model is an extrapolation, and only"
            f" {100 * share:.0f} % of the trial builds keep K above 1 there. Check the built amplifier that high."
        )
    least = {"L": SMALLEST_INDUCTOR, "C": SMALLEST_CAPACITOR}
    if small := [
        part.name for part in circuit.parts if (part.value or math.inf) < 0.99 * least.get(part.kind, 0)
    ]:
        notes.append(
            f"Smaller than chip parts are made, so to be laid out as a via, track or pad: {', '.join(small)}."
        )
    notes.append("Each bias terminal is ground to the signal: decouple it well, down to low frequencies.")
    if not transistor.model.noise_verified and request.goal != "noise" and request.noise_figure_db is None:
        notes.append(
            "The noise figure is predicted from S-parameters alone: the model was not fitted to measured noise."
        )
    return notes


def _hertz(frequency: float) -> str:
    return format_quantity(frequency, "Hz")
