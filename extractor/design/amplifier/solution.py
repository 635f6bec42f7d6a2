"""From a request to the ladder that answers it best, or to a refusal with the nearest request that can be met."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from extractor.circuit.model import Model
from extractor.design.amplifier.ladder import Ladder, pack
from extractor.design.amplifier.performance import Performance, band_points, ladder_performance, missed_limits
from extractor.design.amplifier.request import GAIN_TOLERANCE_DB, LEAST_GAIN_DB, MOST_STAGES, Request
from extractor.design.amplifier.rounding import rounded
from extractor.design.amplifier.search import search
from extractor.design.amplifier.stability import oscillates
from extractor.design.amplifier.task import Task, task_for
from extractor.design.amplifier.transistor import Transistor, model_sweep, study
from extractor.errors import InputError
from extractor.network.gains import decibels
from extractor.network.twoport import max_gain
from extractor.units import format_quantity

# If the search's best circuit misses something, so many are finished in all before the best of them is taken.
_FINISHED = 3


@dataclass(frozen=True, eq=False)
class Solution:
    """`least_k` is the lowest K of any stage, found at `least_k_frequency`."""

    task: Task
    ladder: Ladder
    performance: Performance
    least_k: float
    least_k_frequency: float
    oscillates: bool

    @property
    def stable(self) -> bool:
        return self.least_k >= 1 and not self.oscillates


def solve(model: Model, request: Request) -> Solution:
    transistor = study(model, request)
    _refuse_without_gain(request, transistor)
    _refuse_noise_below_minimum(request, transistor)
    solution = _best(request, transistor)
    if request.gain_db is not None and solution.performance.gain_db < request.gain_db - GAIN_TOLERANCE_DB:
        _refuse_gain_out_of_reach(request, transistor)
    return solution


def _best(request: Request, transistor: Transistor) -> Solution:
    ranked = []
    for task, ladder in islice(search(task_for(request, transistor)), _FINISHED):
        if request.series:
            task, ladder = rounded(task, ladder, request.series)
        performance = ladder_performance(pack(ladder), model_sweep(request, transistor, band_points(request)))
        solution = Solution(
            task, ladder, performance, *task.check.least(ladder), oscillates(ladder, request, transistor)
        )
        misses = len(missed_limits(request, performance))
        if solution.stable and not misses:
            return solution
        ranked.append(((not solution.stable, misses > 0, task.cost(ladder)), solution))
    return min(ranked, key=lambda entry: entry[0])[1]


def _refuse_without_gain(request: Request, transistor: Transistor) -> None:
    # Not above zero also catches the NaN of a network that passes nothing.
    if np.all(decibels(max_gain(transistor.model.s(band_points(request)))) > LEAST_GAIN_DB):
        return
    useful = transistor.grid[decibels(max_gain(transistor.s)) > 2 * LEAST_GAIN_DB]
    if not len(useful):
        raise InputError("The model has no gain at any frequency. Is it of a transistor, biased to amplify?")
    nearest = useful[np.argmin(np.abs(np.log(useful / request.high)))]
    if request.is_band and nearest == request.high:
        nearest = useful[np.argmin(np.abs(np.log(useful / request.low)))]
    raise InputError(
        f"The transistor has no useful gain {request.where}: its maximum gain falls below {LEAST_GAIN_DB:g} dB."
        f" The nearest frequency at which it has some is {format_quantity(nearest, 'Hz')}."
    )


def _refuse_noise_below_minimum(request: Request, transistor: Transistor) -> None:
    floor = float(transistor.model.noise(band_points(request)).nf_min_db.max())
    if request.noise_figure_db is None or request.noise_figure_db >= floor:
        return
    quietest = _best(replace(_unlimited(request), goal="noise", gain_db=None), transistor).performance
    if quietest.noise_figure_db > request.noise_figure_db:
        raise InputError(
            f"A noise figure of {request.noise_figure_db:g} dB is not possible {request.where}: the transistor's own"
            f" NFmin is {floor:.2f} dB. The nearest possible is {math.ceil(100 * quietest.noise_figure_db) / 100:.2f} dB."
        )


def _refuse_gain_out_of_reach(request: Request, transistor: Transistor) -> None:
    """Unless it was the other limits that held the gain back."""
    assert request.gain_db is not None
    free = replace(_unlimited(request), goal="gain", gain_db=None)
    most = _best(free, transistor)
    gain = most.performance.gain_db
    if gain >= request.gain_db - GAIN_TOLERANCE_DB or not most.stable:
        return
    if free != replace(request, gain_db=None):
        pressed = _best(replace(free, gain_db=request.gain_db), transistor)
        if pressed.stable and pressed.performance.gain_db >= request.gain_db - GAIN_TOLERANCE_DB:
            return
    stages = math.ceil(request.gain_db / max(gain, LEAST_GAIN_DB) * request.stages)
    advice = f" About {stages} stages would give it: --stages {stages}." if stages <= MOST_STAGES else ""
    raise InputError(
        f"A gain of {request.gain_db:g} dB is not possible {request.where} from"
        f" {'one stable stage' if request.stages == 1 else f'{request.stages} stable stages'}."
        f" The nearest possible is {math.floor(10 * gain) / 10:.1f} dB.{advice}"
    )


def _unlimited(request: Request) -> Request:
    return replace(
        request, input_return_loss_db=None, output_return_loss_db=None, noise_figure_db=None, flatness_db=None
    )
