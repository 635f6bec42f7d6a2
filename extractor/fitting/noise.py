"""Fitting measured noise together with the S-parameters, without spoiling them."""

import numpy as np

from extractor.fitting.problem import Minima, Problem
from extractor.fitting.search import distinct, shaken
from extractor.network.measurement import NoiseParameters

# The S error may grow by this factor for the noise's sake.
S_ERROR_ALLOWANCE = 1.1
# The noise's weights that are tried in turn: the share of the S misfit that NOISE_TOLERANCES would add.
_WEIGHTS = (0.6, 0.3, 0.15, 0.07, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-7)
_COARSE_NOISE_POINTS = 16


def add_noise(
    coarse: Problem, minima: Minima, noise: NoiseParameters, starts: int, seed: int
) -> tuple[Problem, Minima, float]:
    """The problem with the noise at the highest weight that the S-parameters bear, its minima, and that weight."""
    s_misfit = float(minima.misfit[0])

    def weighted(weight: float) -> Problem:
        return noisy.on(coarse.observed.with_noise(noise, weight * s_misfit, _COARSE_NOISE_POINTS))

    noisy = coarse.of(coarse.netlist, coarse.observed.with_noise(noise, s_misfit))
    origins = noisy.variables.adopted(minima.points, coarse.variables)
    # Begin gently, so that the noise chooses among the circuits that fit S before it bends any.
    gentle = weighted(_WEIGHTS[4]).descend(origins, 25, 0.1)
    found = gentle
    for weight in _WEIGHTS:
        problem = weighted(weight)
        found = distinct(problem, problem.descend(found.best(3) + gentle.take([0]), 50, 0.02), 4)
        if weight == _WEIGHTS[2] or weight == _WEIGHTS[0]:
            found = shaken(problem, found, starts, seed)
        s_only = coarse.descend(coarse.variables.adopted(found.points, noisy.variables), 0).misfit
        bearable = np.flatnonzero(s_only <= S_ERROR_ALLOWANCE**2 * s_misfit)
        if bearable.size and bearable[0] == 0:
            return problem, found, weight * s_misfit
    return problem, problem.descend(origins[:1], 50, 0.02), weight * s_misfit


def noise_deviations(measured: NoiseParameters, modelled: NoiseParameters) -> dict[str, float]:
    """RMS of the differences in NFmin (dB) and in the optimum source, and of the relative one in Rn."""
    stated = measured.rn > 0
    differences = {
        "nf_min_db": modelled.nf_min_db - measured.nf_min_db,
        "gamma_opt": modelled.gamma_opt - measured.gamma_opt,
        "rn": modelled.rn[stated] / measured.rn[stated] - 1,
    }
    rms = {
        name: float(np.sqrt(np.mean(abs(values) ** 2))) for name, values in differences.items() if values.size
    }
    return {name: value for name, value in rms.items() if np.isfinite(value)}
