"""Adding the elements that the data ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extractor.arrays import FloatArray
from extractor.circuit.summary import Change
from extractor.fitting.additions import with_candidate
from extractor.fitting.candidates import Candidate, rank_candidates
from extractor.fitting.noise import add_noise, noise_shortfall, with_gentle_noise
from extractor.fitting.options import Effort
from extractor.fitting.physics import self_oscillations
from extractor.fitting.problem import LEAST_MISFIT, Minima, Problem
from extractor.fitting.search import distinct, restarted
from extractor.network.measurement import NoiseParameters

# An addition must remove this share of the squared error,
_LEAST_GAIN = 0.04
# and, unless it removes the second share, more than a calibration's slow errors could hold (0.3 %).
_CLEAR_GAIN, _CALIBRATION_MISFIT = 0.45, 0.003**2
# Below this error (0.02 %) no measurement has anything more to tell.
_NOTHING_LEFT = 2e-4**2
# What a circuit that would oscillate by itself adds to its objective: about 3 % of the error.
_INSTABILITY = 4.0
# Above this error, the noise may have led the search into a dead end, so it is also tried without.
_GUIDE_ALONE_BELOW = 0.01
# That result is taken if its error is lower by this factor: with the noise fit's own allowance, 1.2 in all.
_GUIDE_ALLOWANCE = 1.07
# Unless its error is lower by the first factor, it may raise the noise's squared deviations only by the second.
_WORTH_THE_NOISE, _NOISE_SPOILT = 1.35, 3.0
# Each fold holds out three blocks of neighbouring frequencies.
_FOLDS, _BLOCKS = 4, 12


@dataclass(frozen=True, eq=False)
class Fitted:
    """A problem on coarse points with its minima, best first, and the changes that led to its circuit."""

    problem: Problem
    minima: Minima
    changes: tuple[Change, ...] = ()

    @property
    def point(self) -> FloatArray:
        return self.minima.points[0]

    @property
    def objective(self) -> float:
        return float(self.minima.objective[0])

    @cached_property
    def misfit(self) -> float:
        """Of the S-parameters alone."""
        return self.problem.s_misfit(self.point) + LEAST_MISFIT


def is_worth(misfit: float, simpler_misfit: float) -> bool:
    """Whether a fall in squared error is more than a richer circuit would get by fitting ripple."""
    needed = max(_LEAST_GAIN * simpler_misfit, min(_CLEAR_GAIN * simpler_misfit, _CALIBRATION_MISFIT))
    return simpler_misfit > _NOTHING_LEFT and simpler_misfit - misfit > needed


def grow(
    fitted: Fitted, noise: NoiseParameters | None, plan: Effort, seed: int, report: Callable[[float], None]
) -> Fitted:
    """Measured noise guides the choice: of elements that do the same for S, few also leave the noise right."""
    guided = _grown(fitted, noise, plan, seed, report)
    if not noise or guided.misfit < _GUIDE_ALONE_BELOW**2:
        return guided
    unguided = _grown(fitted, None, plan, seed, lambda _: report(1.0))
    gain = np.sqrt(guided.misfit / unguided.misfit)
    if gain <= _GUIDE_ALLOWANCE:
        return guided
    if gain >= _WORTH_THE_NOISE:
        return unguided

    def shortfall(grown: Fitted) -> float:
        noisy, minima, _ = add_noise(grown.problem, grown.minima, noise, plan, seed)
        return noise_shortfall(noisy, minima.points[0], noise)

    return guided if shortfall(unguided) > _NOISE_SPOILT * max(shortfall(guided), 1.0) else unguided


def _grown(
    fitted: Fitted, noise: NoiseParameters | None, plan: Effort, seed: int, report: Callable[[float], None]
) -> Fitted:
    for added in range(plan.most_added):
        report(added / plan.most_added)
        guided = (
            Fitted(*with_gentle_noise(fitted.problem, fitted.minima, noise), fitted.changes)
            if noise
            else fitted
        )
        grown = _best_addition(guided, plan)
        if grown is None:
            break
        minima = restarted(grown.problem, grown.minima, plan.restarts // 2, 2, seed + added)
        fitted = min(replace(grown, minima=minima), grown, key=_cost)
    return fitted


def _cost(fitted: Fitted) -> float:
    top = float(fitted.problem.observed.frequency[-1])
    unstable = self_oscillations(fitted.problem.netlist, fitted.problem.values(fitted.point), top)
    return fitted.objective + _INSTABILITY * bool(unstable)


def _best_addition(fitted: Fitted, plan: Effort) -> Fitted | None:
    if fitted.misfit < _NOTHING_LEFT:
        return None
    room = 2 * np.count_nonzero(fitted.problem.observed.weight)
    trials = [
        _refitted(fitted, candidate)
        for candidate in rank_candidates(fitted.problem, fitted.point, plan.candidates)
    ]
    trials = [trial for trial in trials if len(trial.point) <= room and is_worth(trial.misfit, fitted.misfit)]
    if not trials:
        return None
    before = _held_out_misfit(fitted)
    best_first = sorted(trials, key=_cost)
    return next((trial for trial in best_first[:4] if _held_out_misfit(trial) < before), None)


def _refitted(fitted: Fitted, candidate: Candidate) -> Fitted:
    old = fitted.problem
    netlist, first, change = with_candidate(old.netlist, candidate, old.values(fitted.point))
    problem = old.of(netlist)
    variables = problem.variables
    starts = variables.adopted(fitted.minima.points[:2], old.variables)
    new = [variables.names.index(name) for name in first]
    starts[:, new] = variables.point(first)[new]
    minima = distinct(problem, problem.descend(starts, 50, 0.1, damping=0.03), 2)
    return Fitted(problem, minima, (*fitted.changes, change))


def _held_out_misfit(fitted: Fitted) -> float:
    """The squared error on blocks of frequencies, each time refitted without them."""
    problem, observed = fitted.problem, fitted.problem.observed
    points = len(observed.frequency)
    fold_of = np.arange(points) * min(_BLOCKS, points) // points % _FOLDS
    # The band's ends always stay in: no circuit can be asked to extrapolate.
    fold_of[[0, -1]] = -1
    misfit = 0.0
    for fold in range(_FOLDS):
        held = (fold_of == fold)[:, None]
        training = problem.on(replace(observed, weight=observed.weight * ~held))
        refit = training.descend(fitted.point, 20, 0.1, damping=0.01).points[0]
        misfit += float(np.sum(abs(observed.unpack(problem.residuals(refit))[0] * held) ** 2))
    return misfit
