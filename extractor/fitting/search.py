"""The seeded multi-start: many Sobol starts on a few frequencies, the worse dropped in rounds."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from extractor.arrays import FloatArray
from extractor.fitting.options import Effort
from extractor.fitting.problem import INFORMATION, Minima, Problem

# Enough to shape a transistor's curves; four blocks of the kernel's lanes.
COARSE_POINTS = 32
# The first round only has to tell the basins apart, under a weaker prior so that far ones are not lost.
_FIRST_POINTS, _FIRST_STEPS, _FIRST_INFORMATION = 16, 20, 4 * INFORMATION
# Starts are drawn from the prior, widened by these factors.
_START_WIDTH, _RESTART_WIDTH = 1.3, 1.5
# Every other start first sees only this part of the band, where a wrong delay cannot yet wrap the phase.
_LOW_BAND, _LOW_POINTS, _LOW_STEPS = 0.3, 8, 8
# A restart draws this share of a minimum's values afresh, or lets so strong a prior drag it for a few steps.
_REDRAWN, _DRAG_INFORMATION, _DRAG_STEPS = 0.45, 20.0, 8
# Points closer than this, in standard deviations of the prior along every variable, are one minimum.
_SAME_MINIMUM = 0.35
_KEPT_MINIMA = 6
# An objective that is higher by this (about 1 % of the error) is as good, for a start that the user gave.
_AS_GOOD = 3.0


def search(
    problem: Problem, plan: Effort, seed: int, given: Mapping[str, float] | None = None
) -> tuple[Problem, Minima]:
    """The problem on coarse points, and its distinct minima there, best first.

    The minimum below the `given` values comes first if it is as good as any.
    """
    variables, observed = problem.variables, problem.observed
    normals = sobol_normals(plan.starts, len(variables.names), seed)
    starts = variables.clipped(variables.centre + _START_WIDTH * normals @ variables.root)
    starts[:2] = variables.clipped(variables.centre)
    low_band = problem.on(observed.lowest(_LOW_BAND, _LOW_POINTS).thinned(_LOW_POINTS))
    starts[::2] = low_band.descend(starts[::2], _LOW_STEPS, 0.1).points
    minima = _first_rounds(problem.on(observed.thinned(COARSE_POINTS)), starts, plan.starts // 6)
    minima = distinct(problem, minima, _KEPT_MINIMA)
    coarse = problem.merged(minima.points[0], COARSE_POINTS)
    minima = restarted(coarse, coarse.descend(minima, 30, 0.1), plan.restarts, plan.generations, seed)
    if given:
        own = coarse.descend(variables.point(given), 200, 0.01)
        as_good = own.objective[0] < minima.objective[0] + _AS_GOOD
        minima = own + minima if as_good else distinct(coarse, minima + own, _KEPT_MINIMA)
    return coarse, minima


def restarted(problem: Problem, minima: Minima, count: int, generations: int, seed: int) -> Minima:
    """The minima, and any better ones that lie down the slope from `count` disturbed copies of them.

    By turns a copy is dragged along its valley by a displaced prior, or has some values drawn afresh.
    """
    variables, random = problem.variables, np.random.default_rng(seed)
    first = problem.on(problem.observed.thinned(_FIRST_POINTS))
    minima = distinct(problem, minima, _KEPT_MINIMA)
    for generation in range(generations):
        parents = minima.points[np.arange(count) % len(minima.points)]
        deviations = _RESTART_WIDTH * random.standard_normal(parents.shape) @ variables.root
        if generation % 2:
            redrawn = random.random(parents.shape) < _REDRAWN
            starts = variables.clipped(np.where(redrawn, variables.centre + deviations, parents))
        else:
            starts = first.descend(
                parents, _DRAG_STEPS, 0.1, parents + deviations, information=_DRAG_INFORMATION
            ).points
        minima = distinct(problem, minima + _first_rounds(problem, starts, count // 4), _KEPT_MINIMA)
    return distinct(problem, problem.descend(minima, 60, 0.02), _KEPT_MINIMA)


def _first_rounds(problem: Problem, starts: FloatArray, survivors: int) -> Minima:
    first = problem.on(problem.observed.thinned(_FIRST_POINTS))
    minima = first.descend(starts, _FIRST_STEPS, 0.1, information=_FIRST_INFORMATION)
    return problem.descend(minima.best(max(survivors, 2)), 30, 0.1)


def distinct(problem: Problem, minima: Minima, count: int) -> Minima:
    """The best `count` at most, none the same as a better one."""
    ranked = minima.best(len(minima.points))
    scaled = ranked.points / problem.variables.spread
    same = abs(scaled[:, None] - scaled).max(axis=-1) <= _SAME_MINIMUM
    kept = [0]
    for row in range(1, int(np.isfinite(ranked.objective).sum())):
        if len(kept) < count and not same[row, kept].any():
            kept.append(row)
    return ranked.take(kept)


@lru_cache(maxsize=64)
def sobol_normals(count: int, size: int, seed: int) -> FloatArray:
    """Standard normals (count, size) that fill their space evenly."""
    uniform = qmc.Sobol(size, seed=seed).random_base2(max(count - 1, 1).bit_length())[:count]
    normals = ndtri(np.clip(uniform, 1e-3, 1 - 1e-3))
    normals.flags.writeable = False
    return normals
