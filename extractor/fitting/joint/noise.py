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
# One bias's S error may grow by this factor; past it, its noise alone is given less weight.
_WORST_ALLOWANCE, _RELIEF, _MOST_RELIEFS = 1.25, 0.3, 5


def add_noise_jointly(joint: Joint, belonging: Sequence[int]) -> Joint:
    """With the noise at the highest weight that the S-parameters of the `belonging` biases bear on average."""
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
