"""Fitting each bias's measured noise along with the S-parameters, without spoiling them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extractor.arrays import FloatArray
from extractor.fitting.joint.search import aligned, panel_of, reseeded
from extractor.fitting.joint.state import Joint

# Sharing has already cost the S-parameters something, so the noise may cost less than in a single fit.
_ALLOWANCE = 1.08
# The noise's weights that are tried in turn: the share of a bias's S misfit that the noise's tolerances add.
_WEIGHTS = (1.6, 0.9, 0.5, 0.3, 0.18, 0.1, 0.05, 0.02, 5e-3, 1e-3, 1e-5)
# Minima of the noise's own values are sought here, where it chooses among circuits but hardly bends them.
_SEARCH_WEIGHT, _FRESH_STARTS = 0.1, 12
# As a guide the noise has this weight, or less where it would add more than this share to a bias's misfit.
_GENTLE_WEIGHT, _GENTLE_SHARE = 0.1, 0.4
# One bias's S error may grow by this factor; past it, its noise alone is given less weight.
_WORST_ALLOWANCE, _RELIEF, _MOST_RELIEFS = 1.25, 0.3, 5


def add_noise_jointly(joint: Joint, belonging: Sequence[int]) -> Joint:
    """With the noise at the highest weight that the S-parameters of those `belonging` bear on average."""
    noisy = [i for i in belonging if joint.biases[i].data.noise and not joint.biases[i].cold]
    if not noisy or not any(element.kind in "RN" for element in joint.circuit.netlist.elements):
        return joint
    # The weight is chosen on a few biases with noise, beside a few of all, which hold the shared values.
    effort = joint.circuit.options.effort
    panel = {
        among[k] for among in (noisy, belonging) for k in panel_of([joint.biases[i] for i in among], effort)
    }
    share = _bearable_share(joint.only(sorted(panel)).descended())
    return joint.led_by(belonging, lambda leading: _with_noise(leading, share))


def with_gentle_noise(joint: Joint) -> Joint:
    """With the noise as a guide: of elements that do the same for S, few also leave the noise right."""
    plain = joint.s_misfits
    weights = _GENTLE_WEIGHT * plain * _has_noise(joint)
    if not weights.any():
        return joint
    joint = reseeded(_weighted(joint, weights), _FRESH_STARTS)
    share = np.maximum(joint.misfits - joint.s_misfits, 1e-300) / plain
    return _weighted(joint, weights * np.minimum(_GENTLE_SHARE / share, 1.0))


def noise_misfit(joint: Joint) -> float:
    """The median of the biases' squared noise deviations, in units of their tolerances; 0 without noise."""
    weights = np.array([bias.noise_weight for bias in joint.biases])
    parts = (joint.misfits - joint.s_misfits)[weights > 0] / weights[weights > 0]
    return float(np.median(parts)) if len(parts) else 0.0


def _bearable_share(panel: Joint) -> float:
    plain = panel.s_misfits * _has_noise(panel)
    found = reseeded(_weighted(panel, _SEARCH_WEIGHT * plain), _FRESH_STARTS)
    for share in _WEIGHTS:
        cost = _weighted(found, share * plain).s_misfits[plain > 0] / plain[plain > 0]
        if np.exp(np.mean(np.log(cost))) <= _ALLOWANCE**2:
            break
    return share


def _with_noise(joint: Joint, share: float) -> Joint:
    plain = joint.s_misfits
    weights = plain * _has_noise(joint)
    joint = reseeded(_weighted(joint, min(share, _SEARCH_WEIGHT) * weights), _FRESH_STARTS)
    weights *= share
    joint = aligned(_weighted(joint, weights))
    for _ in range(_MOST_RELIEFS):
        bent = (weights > 0) & (joint.s_misfits > _WORST_ALLOWANCE**2 * plain)
        if not bent.any():
            break
        weights[bent] *= _RELIEF
        joint = _weighted(joint, weights)
    return joint.settled()


def _has_noise(joint: Joint) -> FloatArray:
    return np.array([bias.data.noise is not None and not bias.cold for bias in joint.biases], dtype=float)


def _weighted(joint: Joint, weights: FloatArray) -> Joint:
    biases = [replace(bias, noise_weight=float(w)) for bias, w in zip(joint.biases, weights, strict=True)]
    return joint.recast(joint.circuit, biases).descended(None, 15, 0.05)
