"""A joint fit in progress, and the moves that every stage makes with it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extractor.arrays import FloatArray
from extractor.fitting.joint.block import Block
from extractor.fitting.joint.circuits import Bias, Circuit
from extractor.fitting.joint.descent import JointMinima, descend_jointly
from extractor.fitting.observed import Observed
from extractor.fitting.problem import Problem

_COARSE_NOISE_POINTS = 16
# Merging is repeated while the fit that follows still lowers the squared error by this factor.
_STILL_FALLING = 0.8
_MOST_MERGES = 6


@dataclass(frozen=True, eq=False)
class Joint:
    """A block for each bias, and their joint minima, best first."""

    circuit: Circuit
    biases: list[Bias]
    blocks: list[Block]
    minima: JointMinima

    @property
    def points(self) -> list[FloatArray]:
        return [points[0] for points in self.minima.points]

    @property
    def shared(self) -> dict[str, float]:
        """The shared variables, by name."""
        pairs = zip(self.blocks, self.points, strict=True)
        return {block.variables.names[k]: point[k] for block, point in pairs for k in block.shared}

    @property
    def misfits(self) -> FloatArray:
        return self.minima.misfits[:, 0]

    @property
    def misfit(self) -> float:
        """The geometric mean of the biases' squared errors, which is what the fit lowers."""
        return float(np.exp(np.mean(np.log(self.misfits))))

    @property
    def objective(self) -> float:
        return float(self.minima.objectives[:, 0].mean())

    @property
    def s_misfits(self) -> FloatArray:
        return np.array([block.s_misfit(p) for block, p in zip(self.blocks, self.points, strict=True)])

    def descended(
        self,
        starts: Sequence[FloatArray] | None = None,
        steps: int = 60,
        tolerance: float = 0.01,
        keep: int = 1,
    ) -> "Joint":
        minima = descend_jointly(self.blocks, starts or self.minima.points, steps, tolerance)
        return replace(self, minima=minima.best(keep))

    def only(self, indices: Iterable[int]) -> "Joint":
        kept, minima = list(indices), self.minima
        return Joint(
            self.circuit,
            [self.biases[i] for i in kept],
            [self.blocks[i] for i in kept],
            JointMinima([minima.points[i] for i in kept], minima.objectives[kept], minima.misfits[kept]),
        )

    def led_by(self, leading: Sequence[int], move: Callable[["Joint"], "Joint"]) -> "Joint":
        """With `move` made by the `leading` biases alone, and the others fitted to their shared values."""
        moved = move(self.only(leading))
        rest = sorted(set(range(len(self.biases))) - set(leading))
        if not rest:
            return moved
        following = self.only(rest)
        following = following.recast(moved.circuit, following.biases)
        starts = [
            with_shared(b, p, moved.shared) for b, p in zip(following.blocks, following.points, strict=True)
        ]
        found = [block.fit_own(start, 100) for block, start in zip(following.blocks, starts, strict=True)]
        minima = JointMinima(
            [*moved.minima.best(1).points, *(each.points for each in found)],
            np.vstack([moved.minima.objectives[:, :1], [each.objective for each in found]]),
            np.vstack([moved.minima.misfits[:, :1], [each.misfit for each in found]]),
        )
        both = Joint(moved.circuit, moved.biases + following.biases, moved.blocks + following.blocks, minima)
        return both.only(np.argsort([*leading, *rest]).tolist())

    def recast(self, circuit: Circuit, biases: list[Bias]) -> "Joint":
        """With another circuit or other noise weights, from the same values. It has yet to descend."""
        observed = [
            with_its_noise(bias, block.observed) for bias, block in zip(biases, self.blocks, strict=True)
        ]
        noisy = [
            [len(each.noise_frequency) > 0 for each in given]
            for given in (observed, [b.observed for b in self.blocks])
        ]
        if circuit is self.circuit and noisy[0] == noisy[1]:
            blocks = [block.on(each) for block, each in zip(self.blocks, observed, strict=True)]
        else:
            blocks = circuit.blocks(biases, observed)
        points = [
            new.variables.adopted(points, old.variables)
            for new, old, points in zip(blocks, self.blocks, self.minima.points, strict=True)
        ]
        return Joint(circuit, biases, blocks, replace(self.minima, points=points))

    def settled(self, tolerance: float = 0.01) -> "Joint":
        """At its minimum on points that stand for all the measured ones."""
        joint = self
        for _ in range(_MOST_MERGES):
            blocks = [
                block.coarse(with_its_noise(bias, bias.data.observed), point)
                for bias, block, point in zip(joint.biases, joint.blocks, joint.points, strict=True)
            ]
            before = joint.misfit
            joint = replace(joint, blocks=blocks).descended(None, 40, tolerance, len(self.minima.points[0]))
            floor = np.median([block.observed.floor for block in blocks] / joint.misfits)
            if joint.misfit > _STILL_FALLING * before or floor < 0.1:
                break
        return joint


def with_its_noise(bias: Bias, observed: Observed) -> Observed:
    if not (bias.noise_weight and bias.data.noise):
        return observed
    return observed.with_noise(bias.data.noise, bias.noise_weight, _COARSE_NOISE_POINTS)


def carried_over(block: Block, donor: Problem, points: FloatArray) -> FloatArray:
    """Starts from another bias: its shared values, and own ones as far from their priors as its own are."""
    starts = block.variables.adopted(points, donor.variables)
    moved = block.variables.centre - block.variables.adopted(donor.variables.centre, donor.variables)
    starts[..., block.own] += moved[block.own]
    return block.variables.clipped(starts)


def with_shared(block: Block, points: FloatArray, shared: Mapping[str, float | FloatArray]) -> FloatArray:
    points = points.copy()
    for name, k in zip(block.shared_names, block.shared, strict=True):
        points[..., k] = shared.get(name, points[..., k])
    return points
