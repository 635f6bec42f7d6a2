"""How an amplifier's figures scatter with its parts' tolerances and with the model's own uncertainty."""

from dataclasses import dataclass

import numpy as np

from extractor.arrays import BoolArray, FloatArray
from extractor.design.amplifier.kernel import Sweep, response, stability
from extractor.design.amplifier.ladder import DELAY, Packed, pack
from extractor.design.amplifier.performance import Performance, band_points, missed_limits, performance_of
from extractor.design.amplifier.solution import Solution
from extractor.design.amplifier.transistor import model_sweep, sweep_of
from extractor.network.gains import decibels

# Enough for the ends of a 95 % interval to rest on several trials each.
TRIALS = 200
_MOST_MODELS = 50
# Etching holds a line's length far better than its width: the length strays by this share of the tolerance.
_LENGTH_SHARE = 0.25
# Trials take every so-manieth point of the band, and of the stability check beside those where K is lowest.
_BAND_STRIDE, _CHECK_STRIDE = 2, 8


@dataclass(frozen=True, eq=False)
class Trials:
    """A row for each trial. `gain_db` and `noise_figure_db` have a column for each of the plotted frequencies.

    `least_k` is the lowest up to the top of the fitted range; `stable` counts all that the check covers.
    """

    cause: str
    performances: tuple[Performance, ...]
    least_k: FloatArray
    stable: BoolArray
    passes: BoolArray
    gain_db: FloatArray
    noise_figure_db: FloatArray

    def interval(self, figure: str) -> tuple[float, float]:
        """The central 95 % of `least_k`, or of a field of Performance."""
        values = self.least_k if figure == "least_k" else [getattr(one, figure) for one in self.performances]
        low, high = np.percentile(values, [2.5, 97.5])
        return float(low), float(high)


def spreads(solution: Solution, plotted: FloatArray) -> list[Trials]:
    """Trials for each cause that there is, and last for both together."""
    task, random = solution.task, np.random.default_rng(solution.task.request.seed)
    request, transistor, nominal = task.request, task.transistor, pack(solution.ladder)
    band = band_points(request)
    band = np.r_[band[:-1:_BAND_STRIDE], band[-1]]
    lowest = [solution.least_k_frequency, *transistor.grid[task.points[task.points < task.check.modelled]]]
    checked = np.union1d(transistor.grid[::_CHECK_STRIDE], lowest)
    models = [
        transistor.model._with_values(values) for values in transistor.model._sampled_values()[:_MOST_MODELS]
    ]
    sweeps = [
        (
            model_sweep(request, transistor, np.r_[band, plotted], model),
            sweep_of(request, checked, model.s(checked)),
        )
        for model in (transistor.model, *models)
    ]
    reach = np.full(nominal.table.shape, request.tolerance)
    reach[:, DELAY] *= _LENGTH_SHARE
    tables = nominal.table * (1 + reach * random.uniform(-1, 1, (TRIALS, *reach.shape)))
    built = [nominal._replace(table=table) for table in tables] if request.tolerance else []
    causes = {
        f"Parts within ±{100 * request.tolerance:g} %": [(ladder, *sweeps[0]) for ladder in built],
        "The model's uncertainty": [(nominal, *pair) for pair in sweeps[1:]],
        "Both": [(ladder, *sweeps[1 + i % len(models)]) for i, ladder in enumerate(built) if models],
    }
    fitted = checked <= max(transistor.fitted_top, request.high)
    return [_run(solution, cause, cases, len(band), fitted) for cause, cases in causes.items() if cases]


def _run(
    solution: Solution, cause: str, cases: list[tuple[Packed, Sweep, Sweep]], in_band: int, fitted: BoolArray
) -> Trials:
    s, factor = map(np.array, zip(*(response(ladder, signal) for ladder, signal, _ in cases), strict=True))
    k = np.array([stability(ladder, checked) for ladder, _, checked in cases]).min(axis=1)
    noise_db, stable = decibels(factor), (k >= 1).all(axis=1)
    performances = tuple(map(performance_of, s[:, :in_band], noise_db[:, :in_band]))
    met = np.array([not missed_limits(solution.task.request, one) for one in performances])
    gain_db = decibels(np.abs(s[:, in_band:, 1, 0]) ** 2)
    return Trials(
        cause, performances, k[:, fitted].min(axis=1), stable, stable & met, gain_db, noise_db[:, in_band:]
    )
