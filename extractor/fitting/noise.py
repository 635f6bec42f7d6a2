"""Fitting measured noise together with the S-parameters, without spoiling them."""

import numpy as np

from extractor.arrays import FloatArray
from extractor.fitting.observed import Observed
from extractor.fitting.options import Effort
from extractor.fitting.problem import Minima, Problem
from extractor.fitting.search import distinct, restarted
from extractor.network.measurement import NoiseParameters

# The S error may grow by this factor for the noise's sake.
S_ERROR_ALLOWANCE = 1.12
# The noise's weights that are tried in turn: the share of the S misfit that NOISE_TOLERANCES would add.
_WEIGHTS, _BISECTIONS = (3.0, 1.0, 0.35, 0.1, 0.025, 6e-3, 1e-3, 1e-4, 1e-5, 1e-7), 2
# At this weight the noise chooses among circuits but hardly bends them. Noise that no circuit matches is
# given less, so that it adds no more than the second share.
_GENTLE_WEIGHT, _GENTLE_SHARE = 0.15, 0.4
_COARSE_NOISE_POINTS, _GENERATIONS = 8, 4
# In the objective: about 2 % of the combined error.
_NEARLY_AS_GOOD = 14.0


def with_gentle_noise(problem: Problem, minima: Minima, noise: NoiseParameters) -> tuple[Problem, Minima]:
    """The problem with the noise as a guide, and the minima that its own lead to."""
    s_misfit = problem.s_misfit(minima.points[0])

    def weighted(weight: float) -> Observed:
        return problem.observed.with_noise(noise, weight * s_misfit, _COARSE_NOISE_POINTS)

    guided = weighted(_GENTLE_WEIGHT)
    noisy = problem.on(guided) if len(problem.observed.noise) else problem.of(problem.netlist, guided)
    found = noisy.descend(noisy.variables.adopted(minima.points, problem.variables), 40, 0.1, damping=0.03)
    found = distinct(noisy, found, len(found.points))
    share = (found.misfit[0] - noisy.s_misfit(found.points[0])) / s_misfit
    if share > _GENTLE_SHARE:
        noisy = noisy.on(weighted(_GENTLE_WEIGHT * _GENTLE_SHARE / share))
        found = distinct(noisy, noisy.descend(found, 30, 0.1), len(found.points))
    return noisy, found


def noise_shortfall(noisy: Problem, point: FloatArray, noise: NoiseParameters) -> float:
    """The noise's mean squared deviation, in units of NOISE_TOLERANCES."""
    unit = noisy.on(noisy.observed.with_noise(noise, 1.0))
    return float(unit.descend(point, 0).misfit[0]) - unit.s_misfit(point)


def add_noise(
    problem: Problem, minima: Minima, noise: NoiseParameters, plan: Effort, seed: int
) -> tuple[Problem, Minima, float]:
    """The problem with the noise at the highest weight that the S-parameters bear, its minima, and that weight."""
    noisy, found = with_gentle_noise(problem, minima, noise)
    found = restarted(noisy, found, plan.restarts, min(plan.generations, _GENERATIONS), seed).best(3)
    plain = (
        problem.of(problem.netlist, problem.observed.without_noise())
        if len(problem.observed.noise)
        else problem
    )
    origins = plain.variables.adopted(minima.points[:1], problem.variables)
    origins = np.vstack([origins, plain.variables.adopted(found.points[:1], noisy.variables)])
    plain, noisy = plain.relaxed(), noisy.relaxed()
    s_only = plain.descend(origins, 50, 0.05, damping=0.01).best(1)
    s_misfit, origin = float(s_only.misfit[0]), noisy.variables.adopted(s_only.points, plain.variables)
    found += noisy.descend(origin, 0)
    # Noise that is within its tolerances already needs no sacrifice of S.
    shortfall = noise_shortfall(noisy, found.points[0], noise)
    weights = [weight for weight in _WEIGHTS if not weight > max(_WEIGHTS[0] * shortfall, _GENTLE_WEIGHT)]

    def weighted(weight: float) -> Problem:
        return noisy.on(plain.observed.with_noise(noise, weight * s_misfit, 2 * _COARSE_NOISE_POINTS))

    def borne(weight: float, starts: Minima) -> tuple[Minima, bool]:
        """The minima at this weight, and whether the first is one that S can bear."""
        reached = distinct(noisy, weighted(weight).descend(starts, 25, 0.1, damping=0.01), 4)
        misfits = plain.descend(plain.variables.adopted(reached.points, noisy.variables), 0).misfit
        # A circuit that S can bear is not taken while a much better one might yet become bearable.
        taken = (misfits <= S_ERROR_ALLOWANCE**2 * s_misfit) & (
            reached.objective < reached.objective[0] + _NEARLY_AS_GOOD
        )
        return reached.take(np.argsort(~taken, kind="stable")), bool(taken.any())

    too_high = 0.0
    for weight in weights:
        found, is_borne = borne(weight, found)
        if is_borne:
            break
        too_high = weight
    else:
        found = weighted(weight).descend(origin, 50, 0.02)
    for _ in range(_BISECTIONS if too_high and is_borne else 0):
        between = float(np.sqrt(weight * too_high))
        nearer, is_borne = borne(between, found.take([0]))
        if is_borne:
            weight, found = between, nearer + found.best(3)
        else:
            too_high = between
    return weighted(weight), found, weight * s_misfit


def noise_deviations(measured: NoiseParameters, modelled: NoiseParameters) -> dict[str, float]:
    """RMS of the differences in NFmin (dB) and in the optimum source, and of the relative one in Rn."""
    stated = measured.rn > 0
    differences = {
        "nf_min_db": modelled.nf_min_db - measured.nf_min_db,
        "gamma_opt": modelled.gamma_opt - measured.gamma_opt,
        "rn": modelled.rn[stated] / measured.rn[stated] - 1,
    }
    rms = {
        name: float(np.sqrt(np.mean(np.abs(values) ** 2)))
        for name, values in differences.items()
        if values.size
    }
    return {name: value for name, value in rms.items() if np.isfinite(value)}
