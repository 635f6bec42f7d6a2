"""One measurement's problem within a joint fit."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from extractor.arrays import FloatArray, IntArray
from extractor.circuit.netlist import Netlist
from extractor.circuit.program import allocate_work
from extractor.fitting.joint.schur import Elimination, fit_and_eliminate
from extractor.fitting.levenberg import Settings
from extractor.fitting.observed import Observed
from extractor.fitting.problem import FIRST_DAMPING, INFORMATION, LEAST_MISFIT, Minima, Problem
from extractor.fitting.search import COARSE_POINTS
from extractor.fitting.variables import Variables

# Each block carries the shared values' prior at this weight. Errors repeat from bias to bias, so a family
# holds the information of only a few independent measurements, however many biases it has.
SHARED_PRIOR_WEIGHT = 1 / 6
# Damping, relative to the misfit, for a start that is close to its minimum.
_NEAR_DAMPING = 1e-3


@dataclass(frozen=True, eq=False)
class Perturbation:
    """For each point of a descent, another centre of the prior and a shift of the residuals.

    A `floor` far above the misfit makes its logarithm a straight line, whose slope is information/floor: the
    data then keep the weight that they had in the fit, however large the shifts are.
    """

    centres: FloatArray
    shifts: FloatArray
    information: float = INFORMATION
    floor: float = 0.0

    def take(self, rows: IntArray) -> "Perturbation":
        return Perturbation(self.centres[rows], self.shifts[rows], self.information, self.floor)


class Block(Problem):
    """A Problem whose shared variables can be held while its own are fitted."""

    @cached_property
    def own(self) -> IntArray:
        return np.flatnonzero([not parameter.shared for parameter in self.variables.parameters])

    @cached_property
    def shared(self) -> IntArray:
        return np.flatnonzero([parameter.shared for parameter in self.variables.parameters])

    @property
    def shared_names(self) -> list[str]:
        return [self.variables.names[i] for i in self.shared]

    @property
    def precision(self) -> FloatArray:
        """Of the prior, as this block's objective weighs it."""
        return self._space.precision[:, : len(self.variables.names)]

    def on(self, observed: Observed) -> "Block":
        return cast(Block, super().on(observed))

    def sibling(self, netlist: Netlist, observed: Observed) -> "Block":
        """The same circuit with the priors and bounds of `netlist`, without the cost of analysing it again."""
        other = copy.copy(self)
        declared = {parameter.name: parameter for parameter in netlist.parameters}
        variables = Variables(tuple(declared[name] for name in self.variables.names), self.variables.carried)
        precision = np.zeros_like(self._space.precision)
        carried = variables.carried.names if variables.carried else ()
        eased = [p.shared and p.name not in carried for p in variables.parameters]
        root = np.where(eased, np.sqrt(SHARED_PRIOR_WEIGHT), 1.0)
        precision[:, : len(root)] = root[:, None] * variables.precision * root
        other.netlist, other.observed, other.variables = netlist, observed, variables
        other._space = self._space._replace(
            scale=variables.scale, low=variables.low, high=variables.high, precision=precision
        )
        return other

    def coarse(self, observed: Observed, point: FloatArray) -> "Block":
        """On few points that stand for all of `observed` near `point`."""
        return cast(Block, self.on(observed).merged(point, COARSE_POINTS))

    def s_misfit(self, point: FloatArray) -> float:
        """The squared error of the S-parameters alone."""
        residuals = self.observed.unpack(self.residuals(point))[0]
        return float(np.sum(abs(residuals) ** 2)) + self.observed.floor + LEAST_MISFIT

    def fit_own(self, starts: FloatArray, steps: int, tolerance: float = 0.02) -> Minima:
        """Descend from each start with its shared values held."""
        return self._held(starts, steps, tolerance, FIRST_DAMPING, None, np.zeros((0, 1, 1)))

    def refit_own(
        self, starts: FloatArray, steps: int, tolerance: float, perturbation: Perturbation
    ) -> Minima:
        """As `fit_own` on perturbed data, from starts that are near their minima."""
        return self._held(starts, steps, tolerance, _NEAR_DAMPING, perturbation, np.zeros((0, 1, 1)))

    def eliminate(
        self, starts: FloatArray, steps: int, tolerance: float, perturbation: Perturbation | None
    ) -> tuple[Minima, FloatArray]:
        """As `fit_own` from starts that are near their minima, with the rows of the Elimination there."""
        size = len(self.variables.names)
        rows = np.empty((len(starts), size, size + 1))
        return self._held(starts, steps, tolerance, _NEAR_DAMPING, perturbation, rows), rows

    def _held(
        self,
        starts: FloatArray,
        steps: int,
        tolerance: float,
        damping: float,
        perturbation: Perturbation | None,
        rows: FloatArray,
    ) -> Minima:
        points = np.array(starts, ndmin=2, order="C")
        given = perturbation or Perturbation(
            np.tile(self.variables.centre, (len(points), 1)), np.zeros((len(points), 0))
        )
        outcome = np.full((len(points), 3), damping * INFORMATION / given.information)
        floor = self.observed.floor + LEAST_MISFIT + given.floor
        settings = Settings(steps, float(tolerance), given.information, floor)
        scratch = self._run(settings, *[points[:0]] * 4)
        space = self._space._replace(low=self._space.low.copy(), high=self._space.high.copy())
        elimination = Elimination(np.concatenate([self.own, self.shared]), len(self.own), rows)
        fit_and_eliminate(
            self.program, allocate_work(self.program), self.observed.target, space, scratch, settings,
            points, given.centres, given.shifts, outcome, elimination,
        )  # fmt: skip
        return Minima(points, outcome)
