"""Removing the package elements that do nothing."""

from collections.abc import Collection

import numpy as np

from extractor.circuit.summary import Change
from extractor.fitting.growth import Fitted
from extractor.fitting.problem import Problem

# An element is idle if all that it does is under this share of the squared error,
_IDLE_EFFECT = 0.5
# and it goes if the squared error, refitted, stays within this factor.
_PRUNING_COST = 1.015


def prune(fitted: Fitted, protected: Collection[str]) -> Fitted:
    """Without the package's inductors and capacitors that have next to no effect."""
    problem = fitted.problem
    # A logarithmic variable's derivative is, to first order, the effect of removing its element.
    effect = np.diag(problem.linearize(fitted.point)[2])[:-1] / fitted.misfit
    involved = {name for change in fitted.changes for name in change.elements}
    involved |= {name for element in problem.netlist.elements for name in element.coupled}
    idle = [
        parameter
        for i in np.argsort(effect, kind="stable")[: np.count_nonzero(effect < _IDLE_EFFECT)]
        if (parameter := problem.variables.parameters[i]).group == "package"
        and parameter.unit in ("F", "H")
        and parameter.name not in protected
        and not involved & set(_elements_of(problem, parameter.name))
    ]
    while idle:
        pruned = problem.of(problem.netlist.with_constants({parameter.name: 0.0 for parameter in idle}))
        minima = pruned.descend(
            pruned.variables.adopted(fitted.minima.points, problem.variables), 30, 0.02, damping=0.01
        )
        if minima.misfit[0] <= _PRUNING_COST * fitted.minima.misfit[0]:
            removed = (
                Change("removed", _elements_of(problem, p.name), f"{p.name}, {p.description}") for p in idle
            )
            return Fitted(pruned, minima, (*fitted.changes, *removed))
        idle = idle[: len(idle) // 2]
    return fitted


def _elements_of(problem: Problem, name: str) -> tuple[str, ...]:
    return tuple(element.name for element in problem.netlist.elements if name in element.names)
