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
_FIRST_POINTS, _FIRST_STEPS, _FIRST_INFORMATION = 16, 22, 3 * INFORMATION
# Starts are drawn from the prior, widened by this factor.
_START_WIDTH = 1.3
# Every other start first sees only this part of the band, where a wrong delay cannot yet wrap the phase.
_LOW_BAND, _LOW_POINTS, _LOW_STEPS = 0.3, 8, 8
# A restart keeps a good minimum's values, but for this share of them, which it draws afresh.
_REDRAWN = 0.45
# Points closer than this, in standard deviations of the prior along every variable, are one minimum.
_SAME_MINIMUM = 0.35
_KEPT_MINIMA = 6
# An objective that is higher by this (about 1 % of the error) is as good, for a start that the user gave.
_AS_GOOD = 4.0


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
    """The minima, and any better ones that lie down the slope from `count` partly redrawn copies of them."""
    variables, random = problem.variables, np.random.default_rng(seed)
    minima = distinct(problem, minima, _KEPT_MINIMA)
    for _ in range(generations):
        parents = minima.points[np.arange(count) % min(len(minima.points), 3)]
        fresh = variables.centre + random.standard_normal(parents.shape) @ variables.root
        starts = variables.clipped(np.where(random.random(parents.shape) < _REDRAWN, fresh, parents))
        minima = distinct(problem, minima + _first_rounds(problem, starts, count // 4), _KEPT_MINIMA)
    return distinct(problem, problem.descend(minima, 100, 0.01), _KEPT_MINIMA)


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
