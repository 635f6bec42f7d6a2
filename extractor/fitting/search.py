"""The seeded multi-start: many Sobol starts on a few frequencies, the worse dropped in rounds."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from extractor.arrays import FloatArray
from extractor.fitting.problem import Minima, Problem

# Enough to shape a transistor's curves; four blocks of the kernel's lanes.
COARSE_POINTS = 32
# The first round only has to tell the basins apart.
_FIRST_POINTS = 16
# Points closer than this, in standard deviations of the prior along every variable, are one minimum.
_SAME_MINIMUM = 0.35
# An objective that is higher by this (about 1 % of the error) is as good, for a start that the user gave.
_AS_GOOD = 4.0


def search(
    problem: Problem, rounds: Sequence[tuple[int, int]], seed: int, given: Mapping[str, float] | None = None
) -> tuple[Problem, Minima]:
    """The problem on coarse points, and its distinct minima there, best first.

    The minimum below the `given` values comes first if it is as good as any.
    """
    variables = problem.variables
    first, thinned = (problem.on(problem.observed.thinned(count)) for count in (_FIRST_POINTS, COARSE_POINTS))
    (count, steps), *later = rounds
    starts = variables.clipped(
        variables.centre + sobol_normals(count, len(variables.names), seed) @ variables.root
    )
    starts[0] = variables.clipped(variables.centre)
    minima = first.descend(starts, steps, 0.1)
    for count, steps in later[:-1]:
        minima = thinned.descend(minima.best(count), steps, 0.1)
    count, steps = later[-1]
    minima = distinct(problem, minima, count)
    coarse = problem.merged(minima.points[0], COARSE_POINTS)
    minima = distinct(problem, coarse.descend(minima, steps, 0.01), count)
    if given:
        own = coarse.descend(variables.point(given), 2 * steps, 0.01)
        minima = (
            own + minima if own.objective[0] < minima.objective[0] + _AS_GOOD else (minima + own).best(count)
        )
    return coarse, minima


def shaken(problem: Problem, minima: Minima, count: int, seed: int) -> Minima:
    """The minima, and any better ones that starts scattered around the best of them lead to."""
    variables = problem.variables
    normals = sobol_normals(count, len(variables.names), seed)
    starts = variables.clipped(minima.points[0] + 0.7 * normals @ variables.root)
    first = problem.on(problem.observed.thinned(_FIRST_POINTS))
    found = problem.descend(first.descend(starts, 15, 0.1).best(max(count // 4, 1)), 50, 0.05)
    return distinct(problem, minima + found, max(len(minima.points), 4))


def distinct(problem: Problem, minima: Minima, count: int) -> Minima:
    """The best `count` at most, none the same as a better one."""
    ranked = minima.best(len(minima.points))
    scaled = ranked.points / problem.variables.spread
    kept = [0]
    for row in range(1, int(np.isfinite(ranked.objective).sum())):
        if len(kept) < count and abs(scaled[kept] - scaled[row]).max(axis=1).min() > _SAME_MINIMUM:
            kept.append(row)
    return ranked.take(kept)


@lru_cache(maxsize=64)
def sobol_normals(count: int, size: int, seed: int) -> FloatArray:
    """Standard normals (count, size) that fill their space evenly."""
    uniform = qmc.Sobol(size, seed=seed).random_base2(max(count - 1, 1).bit_length())[:count]
    normals = ndtri(np.clip(uniform, 1e-3, 1 - 1e-3))
    normals.flags.writeable = False
    return normals
