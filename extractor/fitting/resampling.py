"""Circuits that explain the measurement as well as the best: refits to perturbed data and perturbed priors.

Refitting follows curved valleys, which a covariance matrix cannot, and lets other minima have their share.
"""

import numpy as np

from extractor.arrays import ComplexArray, FloatArray
from extractor.fitting.problem import INFORMATION, Minima, Problem
from extractor.fitting.scatter import band_position, estimate_scatter, smooth_modes

# A refit needs to be right only to a small part of the spread that it samples.
_STEPS, _TOLERANCE = 25, 0.1
# A fit absorbs about half the power of the smooth errors in measured noise; they span about a third of its band.
_NOISE_INFLATION, _NOISE_LENGTH = 1.5, 0.3


def resample(problem: Problem, minima: Minima, count: int, seed: int) -> FloatArray:
    """`count` points (sample, variable). The first of the `minima` is the fit; `problem` has few frequencies."""
    random = np.random.default_rng(seed)
    variables, observed, best = problem.variables, problem.observed, minima.points[0]
    jacobian, residuals, _ = problem.linearize(best)
    s_residuals, noise_residuals = observed.unpack(residuals)
    offset = best - variables.centre
    scatter = estimate_scatter(
        observed.frequency,
        observed.s,
        observed.weight,
        s_residuals,
        observed.unpack(jacobian)[0],
        variables.precision,
        offset,
    )
    # In opposite pairs, so that chance cannot push the whole set to one side.
    half = count // 2
    noise_errors = draw_noise_errors(observed.noise_frequency, noise_residuals, half, random)
    shifts = observed.pack(scatter.draw(half, random), noise_errors)
    deviations = random.standard_normal((half, len(best))) @ variables.root
    shifts, centres = np.vstack([shifts, -shifts]), variables.centre + np.vstack([deviations, -deviations])

    misfit = float(minima.misfit[0])
    weight = misfit / INFORMATION
    starts = minima.points[_preferred(problem, minima, shifts, centres, weight)]
    # The shifts add to the misfit, which would otherwise make the prior weigh more than it did in the fit.
    information = (misfit + np.mean(np.sum(shifts**2, axis=1))) / weight
    return problem.descend(starts, _STEPS, _TOLERANCE, centres, shifts, information, damping=3e-3).points


def draw_noise_errors(
    frequency: FloatArray, residuals: ComplexArray, count: int, random: np.random.Generator
) -> ComplexArray:
    """Smooth weighted errors (count, frequency, 2) of the noise parameters, sized by their residuals."""
    if not len(frequency):
        return np.zeros((count, 0, 2), complex)
    power, modes = smooth_modes(band_position(frequency), np.array([_NOISE_LENGTH]))
    size = np.sqrt(np.mean(np.ascontiguousarray(residuals).view(float) ** 2, axis=0))
    errors = (modes[0] * np.sqrt(power[0])) @ random.standard_normal((count, len(frequency), 4))
    return (_NOISE_INFLATION * size * errors).view(complex)


def _preferred(
    problem: Problem, minima: Minima, shifts: FloatArray, centres: FloatArray, weight: float
) -> FloatArray:
    """For each perturbation, which of the minima it makes the lowest."""
    costs = []
    for point in minima.points:
        residuals, offsets = problem.residuals(point), point - centres
        distance = np.sum(offsets @ problem.variables.precision * offsets, axis=1)
        costs.append(residuals @ residuals + 2 * shifts @ residuals + weight * distance)
    return np.argmin(np.nan_to_num(costs, nan=np.inf), axis=0)
