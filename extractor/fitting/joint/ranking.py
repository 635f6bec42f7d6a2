"""Which added elements promise most to all the biases together, by the linearised joint fit."""

from dataclasses import replace

import numpy as np

from extractor.arrays import ComplexArray, FloatArray
from extractor.fitting.candidates import LEADS, Candidate, candidate_effects
from extractor.fitting.joint.block import JOINT_INFORMATION, Block
from extractor.fitting.joint.state import Joint

# Other values follow a candidate as if their priors were this much stiffer: the circuit is not linear.
_STIFFNESS = 8.0
# And they undo no more than all but this share of its effect, or near copies of existing elements would lead.
_UNFOLLOWED = 0.02
# No kind of element gets more than this share of the refits.
_ONE_KIND = 0.45
# Candidates whose effects are this parallel are tried once.
_ALIKE = 0.985


def rank_jointly(joint: Joint, count: int) -> list[Candidate]:
    """A candidate in the package has one amount for all biases, and one on the chip an amount for each."""
    listed: tuple[Candidate, ...] = ()
    products = []
    for bias, block, point, misfit in zip(
        joint.biases, joint.blocks, joint.points, joint.misfits, strict=True
    ):
        effects = (
            []
            if bias.cold
            else list(candidate_effects(block.netlist, block.values(point), block.observed.frequency))
        )
        if effects and not listed:
            listed, sizes = tuple(e[0] for e in effects), np.array([e[2] for e in effects])
            stiffness = _STIFFNESS * block.precision[np.ix_(block.shared, block.shared)]
        # A bias of another band has other corner frequencies, and no say here.
        if effects and tuple(e[0] for e in effects) == listed:
            columns = np.array([e[1] for e in effects]) * sizes[:, None, None]
            products.append(_products(block, point, columns, JOINT_INFORMATION / misfit))
    if not listed:
        return []
    # Rows and columns: the candidates, the residuals, the shared variables.
    size, each = len(listed), np.array(products)
    total = each.sum(axis=0)
    followed = np.linalg.solve(
        total[size + 1 :, size + 1 :] + len(each) * stiffness, total[size + 1 :, : size + 1]
    )
    left = total[: size + 1, : size + 1] - total[: size + 1, size + 1 :] @ followed
    curvature = np.diag(left)[:size] + len(each) * _STIFFNESS + _UNFOLLOWED * np.diag(total)[:size]
    amounts = -left[:size, size] / curvature
    gains = np.where([c.kind == "K" for c in listed] | (amounts > 0), amounts**2 * curvature, 0)

    # What a value of each bias's own adds: the part of its pull that differs from bias to bias.
    pulls = each[:, :size, size + 1 :] @ followed[:, size] - each[:, :size, size]
    curvatures = np.diagonal(each, axis1=1, axis2=2)[:, :size] + _STIFFNESS
    own_amounts = np.maximum(pulls, 0) / curvatures
    own_gains = np.sum(own_amounts**2 * curvatures, axis=0)
    better = [c.kind in ("C", "R", "RC") and not set(c.place) & LEADS.keys() for c in listed] & (
        own_gains > gains
    )
    amounts, gains = np.where(better, own_amounts.mean(axis=0), amounts), np.where(better, own_gains, gains)

    lengths = np.sqrt(abs(np.diag(left)))
    chosen: dict[tuple[str, tuple[str, ...]], int] = {}
    for k in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]:
        if sum(kind == listed[k].kind for kind, _ in chosen) >= _ONE_KIND * count:
            continue
        if len(chosen) < count and all(
            abs(left[k, j]) < _ALIKE * lengths[k] * lengths[j] for j in chosen.values()
        ):
            chosen.setdefault((listed[k].kind, listed[k].place), k)
    return [replace(listed[k], amount=amounts[k] * sizes[k]) for k in chosen.values()]


def _products(block: Block, point: FloatArray, effects: ComplexArray, weight: float) -> FloatArray:
    """Of the effects, the residuals and the shared derivatives, once the own values have followed."""
    observed = block.observed
    jacobian, residuals = (observed.unpack(part)[0] for part in block.linearize(point)[:2])
    rows = np.concatenate(
        [effects * observed.weight, residuals[None], jacobian[block.shared], jacobian[block.own]]
    )
    rows = np.sqrt(weight) * np.ascontiguousarray(rows).reshape(len(rows), -1).view(float)
    rest, own = np.split(rows, [len(rows) - len(block.own)])
    overlap = rest @ own.T
    curvature = own @ own.T + _STIFFNESS * block.precision[np.ix_(block.own, block.own)]
    return rest @ rest.T - overlap @ np.linalg.solve(curvature, overlap.T)
