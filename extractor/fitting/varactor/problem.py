"""The unknowns that all biases share, and Levenberg-Marquardt on many sets of them at once.

Each bias depends on the unknowns only through its own six elements, so the normal equations are built from
one small block a bias.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from extractor.arrays import FloatArray
from extractor.circuit.varactor import FORWARD_FRACTION
from extractor.fitting.varactor.observations import CJ, ELEMENTS, Readings, Sweeps
from extractor.fitting.variables import Variables

LAW = ("Cj0", "Vj", "M")
# The data count as this many independent numbers at most, when they are weighed against the priors.
_INFORMATION = 60
# Data with fewer numbers to spare than this cannot show their own scatter; a datasheet's rounding is assumed.
LEAST_SPARE, ASSUMED_SCATTER = 3, 0.005
# A step that gains less than this, in squared standard deviations, ends a descent.
_TOLERANCE = 1e-4


def junction_name(bias: int) -> str:
    """The unknown that stands for one bias's junction capacitance, where there is no law."""
    return f"Cj_{bias}"


@dataclass(frozen=True, eq=False)
class Problem:
    """The junction follows the law if `variables` or `fixed` have Cj0, and is free at each bias otherwise."""

    variables: Variables
    fixed: Mapping[str, float]
    voltage: FloatArray
    observed: Readings | Sweeps

    @property
    def spare(self) -> int:
        return self.observed.numbers - len(self.variables.names)

    def circuit(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The elements (point, bias, element), and their derivatives by the variables."""
        variables = self.variables
        array = variables.to_array(points)
        slope = np.where(variables.logarithmic, array, variables.scale)
        column = {name: index for index, name in enumerate(variables.names)}
        circuit = np.zeros((len(points), len(self.voltage), len(ELEMENTS)))
        chain = np.zeros((*circuit.shape, len(column)))

        def value(name: str) -> Any:
            return array[:, column[name], None] if name in column else self.fixed.get(name, 0.0)

        for element, name in enumerate(ELEMENTS):
            circuit[..., element] = value(name)
            if name in column:
                chain[..., element, column[name]] = 1.0
        if self._has_law:
            circuit[..., CJ], derivatives = _law(self.voltage, *map(value, LAW))
            for name in column.keys() & set(LAW):
                chain[..., CJ, column[name]] = derivatives[name]
        else:
            own = [column[junction_name(bias)] for bias in range(len(self.voltage))]
            circuit[..., CJ] = array[:, own]
            chain[:, np.arange(len(own)), CJ, own] = 1.0
        return circuit, chain * slope[:, None, None]

    def residuals(self, point: FloatArray) -> FloatArray:
        return self.observed.residuals(self.circuit(point[None])[0][0])

    def jacobian(self, point: FloatArray) -> FloatArray:
        """Shaped (bias, number, variable)."""
        circuit, chain = self.circuit(point[None])
        return self.observed.derivatives(circuit[0]) @ chain[0]

    def misfit(self, point: FloatArray) -> float:
        return float(np.sum(self.residuals(point) ** 2))

    def prior_weight(self, misfit: FloatArray | float) -> FloatArray:
        """The squared error that one prior standard deviation is worth; it fades as the fit gets exact."""
        lacking = max(LEAST_SPARE - max(self.spare, 0), 0)
        count = min(max(self.spare, LEAST_SPARE), _INFORMATION)
        return np.asarray(misfit + lacking * ASSUMED_SCATTER**2 + 1e-24) / count

    def best(self, starts: FloatArray, steps: int = 200) -> FloatArray:
        """The lowest of the minima that these starts lead to."""
        points, misfit = self.descend(np.atleast_2d(starts), steps)
        distance = np.sum(((points - self.variables.centre) / self.variables.spread) ** 2, axis=1)
        return points[
            np.argmin(np.nan_to_num(misfit + self.prior_weight(misfit.min()) * distance, nan=np.inf))
        ]

    def descend(
        self,
        starts: FloatArray,
        steps: int,
        shifts: FloatArray | None = None,
        centres: FloatArray | None = None,
        weight: float | None = None,
        tolerance: float = _TOLERANCE,
    ) -> tuple[FloatArray, FloatArray]:
        """Minima and their misfits. A refit has `shifts` on its residuals, and priors of its own."""
        variables = self.variables
        points = variables.clipped(starts)
        centres = np.broadcast_to(variables.centre if centres is None else centres, points.shape)
        precision = variables.spread**-2.0

        def evaluated(at: FloatArray, rows: Any) -> FloatArray:
            with np.errstate(all="ignore"):
                found = self.observed.residuals(self.circuit(at)[0])
            return np.nan_to_num(found, nan=1e3, posinf=1e3, neginf=-1e3) + (
                0 if shifts is None else shifts[rows]
            )

        def cost(found: FloatArray, at: FloatArray, rows: Any, prior: FloatArray) -> FloatArray:
            return np.sum(found**2, axis=(1, 2)) + prior * ((at - centres[rows]) ** 2 @ precision)

        rows = np.arange(len(points))
        residuals, damping = evaluated(points, rows), np.full(len(points), 1e-4)
        for _ in range(steps):
            at, found = points[rows], residuals[rows]
            misfit = np.sum(found**2, axis=(1, 2))
            prior = self.prior_weight(misfit) if weight is None else np.full(len(rows), weight)
            normal, gradient = self._normal_equations(at, found)
            normal += prior[:, None, None] * np.diag(precision)
            gradient += prior[:, None] * precision * (at - centres[rows])
            # A variable that presses on its bound stays there, so that the others can move freely.
            free = ~(((at <= variables.low) & (gradient > 0)) | ((at >= variables.high) & (gradient < 0)))
            diagonal = np.einsum("kii->ki", normal)[:, None] * np.eye(at.shape[1])
            normal, gradient = normal * free[:, None] * free[..., None], gradient * free
            step = -np.linalg.solve(normal + damping[rows, None, None] * diagonal, gradient[..., None])[
                ..., 0
            ]
            trial = variables.clipped(at + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1))
            tried = evaluated(trial, rows)
            gain = cost(found, at, rows, prior) - cost(tried, trial, rows, prior)
            better = gain > 0
            points[rows[better]], residuals[rows[better]] = trial[better], tried[better]
            settled = (np.abs(gain) < tolerance * prior) & (damping[rows] <= 1e-7) | (damping[rows] > 1e4)
            damping[rows] = np.maximum(damping[rows] * np.where(better, 0.1, 6.0), 1e-13)
            rows = rows[~settled]
            if not len(rows):
                break
        return points, np.sum(residuals**2, axis=(1, 2))

    def refined(self, point: FloatArray) -> tuple[FloatArray, Any]:
        """lmfit's last word on a minimum, and its result. Its residuals end with those of the priors."""
        import lmfit

        variables = self.variables
        unit = np.sqrt(self.prior_weight(self.misfit(point)))
        pairs = zip(variables.names, variables.logarithmic, strict=True)
        names = [("log_" if logarithmic else "scaled_") + name for name, logarithmic in pairs]

        def place(parameters: Any) -> FloatArray:
            return np.array([parameters[name].value for name in names])

        def residuals(parameters: Any) -> FloatArray:
            at = place(parameters)
            return np.r_[self.residuals(at).ravel() / unit, (at - variables.centre) / variables.spread]

        def jacobian(parameters: Any) -> FloatArray:
            own = self.jacobian(place(parameters)).reshape(-1, len(names))
            return np.vstack([own / unit, np.diag(1 / variables.spread)])

        parameters = lmfit.Parameters()
        for name, value, low, high in zip(names, point, variables.low, variables.high, strict=True):
            parameters.add(name, value, min=low, max=high)
        with np.errstate(all="ignore"):
            result = lmfit.Minimizer(residuals, parameters, calc_covar=False).least_squares(jac=jacobian)
        result.call_kws = {name: value for name, value in result.call_kws.items() if not callable(value)}
        return place(result.params), result

    @cached_property
    def _has_law(self) -> bool:
        return "Cj0" in self.fixed or "Cj0" in self.variables.names

    def _normal_equations(self, points: FloatArray, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        circuit, chain = self.circuit(points)
        with np.errstate(all="ignore"):
            local = np.nan_to_num(self.observed.derivatives(circuit), posinf=0, neginf=0).swapaxes(-1, -2)
        stacked = chain.reshape(len(points), -1, chain.shape[-1]).swapaxes(1, 2)
        blocks = (local @ local.swapaxes(-1, -2) @ chain).reshape(len(points), -1, chain.shape[-1])
        return stacked @ blocks, (stacked @ (local @ residuals[..., None]).reshape(len(points), -1, 1))[
            ..., 0
        ]


def _law(voltage: FloatArray, cj0: Any, vj: Any, m: Any) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Varactor.junction_capacitance for many diodes at once, and its derivatives."""
    ratio = voltage / vj
    base = 1 + np.maximum(ratio, -FORWARD_FRACTION)
    beyond = (1 + ratio - base) / base
    # The floor keeps a start with an absurd law finite, so that it can find its way back.
    at_law = cj0 * np.maximum(base**-m, 1e-30)
    capacitance = at_law * (1 - m * beyond)
    return capacitance, {
        "Cj0": capacitance / cj0,
        "Vj": at_law * m * ratio / (vj * base),
        "M": -capacitance * np.log(base) - at_law * beyond,
    }
