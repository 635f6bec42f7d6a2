"""Families of circuits that explain the measurements as well as the best: joint refits to perturbed data.

Calibration ripple and the circuit's own shortcomings repeat from bias to bias, so the perturbations repeat
too, as much as the residuals show. More biases then narrow an interval only by what they truly add.
"""

from collections.abc import Sequence

import numpy as np

from extractor.arrays import ComplexArray, FloatArray
from extractor.fitting.joint.block import Block, Perturbation
from extractor.fitting.joint.descent import descend_jointly, side_by_side
from extractor.fitting.joint.search import donors_of, panel_of
from extractor.fitting.joint.state import Joint, with_shared
from extractor.fitting.problem import INFORMATION
from extractor.fitting.resampling import draw_noise_errors
from extractor.fitting.scatter import Scatter, band_position, estimate_scatter
from extractor.fitting.search import COARSE_POINTS

# A refit needs to be right only to a small part of the spread that it samples.
_STEPS, _TOLERANCE, _OWN_STEPS, _OWN_TOLERANCE = 16, 0.02, 25, 0.1
# The shared values are sampled on this many times the search's panel: more biases would repeat the same errors.
_WIDER_PANEL = 1.25
_FLOOR_FACTOR = 100.0
# The fit absorbs the errors that all biases have in common better than the rest, so the residuals understate
# them. This share of the slow errors' power is common whatever the residuals show.
_ALWAYS_COMMON = 0.4
# Residuals are compared by this many smooth terms for each real part of S.
_TERMS = 8


def resample_jointly(
    joint: Joint, belonging: Sequence[int], alone: FloatArray, count: int
) -> list[FloatArray]:
    """For each bias its points (sample, variable). Only those `belonging` move the shared values.

    `alone` is each bias's error when it shares nothing.
    """
    perturbations = _perturbations(joint, alone, count // 2)
    starts = [np.tile(point, (2 * (count // 2), 1)) for point in joint.points]
    effort = joint.circuit.options.effort
    leading = [belonging[k] for k in panel_of([joint.biases[i] for i in belonging], effort, _WIDER_PANEL)]
    refitted = descend_jointly(
        [joint.blocks[i] for i in leading],
        [starts[i] for i in leading],
        _STEPS,
        _TOLERANCE,
        [perturbations[i] for i in leading],
    )
    samples = dict(zip(leading, refitted.points, strict=True))
    shared = {
        joint.blocks[i].variables.names[k]: samples[i][:, k] for i in leading for k in joint.blocks[i].shared
    }
    donors = donors_of(joint.biases, [joint.biases[i] for i in leading], 1)

    def following(i: int) -> FloatArray:
        if i in samples:
            return samples[i]
        block, start = joint.blocks[i], starts[i]
        for j in (leading[k] for k in donors[i]):
            theirs = joint.blocks[j].variables
            moves = block.variables.adopted(samples[j], theirs) - block.variables.adopted(starts[j], theirs)
            start = block.variables.clipped(start + moves)
        return block.refit_own(
            with_shared(block, start, shared), _OWN_STEPS, _OWN_TOLERANCE, perturbations[i]
        ).points

    return list(side_by_side(following, range(len(starts)), joint.blocks[0].threads))


def _perturbations(joint: Joint, alone: FloatArray, half: int) -> list[Perturbation]:
    """In opposite pairs, so that chance cannot push the whole set to one side."""
    seed, pairs = joint.circuit.options.seed, list(zip(joint.blocks, joint.points, strict=True))
    random = np.random.default_rng(seed)
    scatters = list(side_by_side(lambda pair: _scatter(*pair), pairs, joint.blocks[0].threads))
    probability = np.mean([scatter.probability for scatter in scatters], axis=0)
    hypotheses = np.unravel_index(
        random.choice(probability.size, half, p=probability.ravel()), probability.shape
    )
    freedom = scatters[0].freedom
    sizes = freedom / random.chisquare(freedom, (half, 1))
    slow = random.standard_normal((1 + 8 * _TERMS, half, COARSE_POINTS, 8))
    # A value that is above its prior at one bias is so at the others.
    names = sorted(
        {
            (bias.cold and not p.shared, p.name)
            for bias, block in zip(joint.biases, joint.blocks, strict=True)
            for p in block.variables.parameters
        }
    )
    normals = dict(zip(names, random.standard_normal((len(names), half)), strict=True))
    # Sharing costs misfit that a bias alone would have hidden in its values: evidence of larger errors.
    inflation = np.maximum(joint.s_misfits / alone**2, 1.0)

    found = []
    for i, (block, point) in enumerate(pairs):
        observed, variables, cold = block.observed, block.variables, joint.biases[i].cold
        s_residuals, noise_residuals = observed.unpack(block.residuals(point))
        position = band_position(observed.frequency)
        loadings = np.append(
            np.sqrt(_ALWAYS_COMMON), np.sqrt(1 - _ALWAYS_COMMON) * _signature(position, s_residuals)
        )
        places = np.linspace(0, COARSE_POINTS - 1, len(position)).round().astype(int)
        errors = _errors(
            scatters[i], hypotheses, sizes, inflation[i], np.tensordot(loadings, slow, 1)[:, places], random
        )
        noise_errors = draw_noise_errors(
            observed.noise_frequency, noise_residuals, half, np.random.default_rng([seed, 1])
        )
        shifts = observed.pack(errors, noise_errors)
        deviations = (
            np.array([normals[cold and not p.shared, p.name] for p in variables.parameters]).T
            @ variables.root
        )
        floor = _FLOOR_FACTOR * float(joint.misfits[i] + np.mean(np.sum(shifts**2, axis=1)))
        information = INFORMATION * floor / float(joint.misfits[i])
        centres = variables.centre + np.vstack([deviations, -deviations])
        found.append(Perturbation(centres, np.vstack([shifts, -shifts]), information, floor))
    return found


def _scatter(block: Block, point: FloatArray) -> Scatter:
    observed, variables = block.observed, block.variables
    jacobian, residuals = (observed.unpack(part)[0] for part in block.linearize(point)[:2])
    offset = point - variables.centre
    return estimate_scatter(
        observed.frequency, observed.s, observed.weight, residuals, jacobian, variables.precision, offset
    )


def _signature(position: FloatArray, residuals: ComplexArray) -> FloatArray:
    """The slow part of the residuals as a unit vector: the product of two is their correlation."""
    waves = np.cos(np.pi * np.arange(_TERMS)[:, None] * position)
    terms = (waves @ np.ascontiguousarray(residuals).view(float)).ravel() + 1e-150
    return terms / np.linalg.norm(terms)


def _errors(
    scatter: Scatter,
    hypotheses: tuple[FloatArray, ...],
    sizes: FloatArray,
    inflation: float,
    slow: FloatArray,
    random: np.random.Generator,
) -> ComplexArray:
    """As `Scatter.draw`, but only the white part is this bias's own; the slow part is made of `slow` normals."""
    shape, length, ratio = hypotheses
    variances, modes = sizes * scatter.variances[shape, length, ratio], scatter.modes[length]
    white = variances.min(axis=1, keepdims=True)
    # Through the symmetric root, which does not depend on the signs that the modes happen to have.
    errors = modes @ (np.sqrt(inflation * (variances - white))[..., None] * (modes.swapaxes(1, 2) @ slow))
    errors += np.sqrt(white)[..., None] * random.standard_normal(errors.shape)
    return errors.view(complex) * scatter.shapes[shape]
