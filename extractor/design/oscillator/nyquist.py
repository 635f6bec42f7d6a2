"""The Nyquist test of a whole oscillator, from far below its frequency to beyond the transistor's gain."""

import math
from dataclasses import dataclass

import numpy as np

from extractor.arrays import ComplexArray, FloatArray
from extractor.design.oscillator.operation import Operation

_POINTS_A_DECADE = 16
# The sweep is refined until no step changes the function by more than this share of it.
_LARGEST_STEP, _REFINEMENTS = 0.13, 12
# The sweep starts this far below the slowest mode, and ends this far above the highest gain.
_BELOW, _ABOVE = 30.0, 4.0


@dataclass(frozen=True, eq=False)
class Nyquist:
    """The normalised determinant function. Each clockwise turn round the origin is one growing mode."""

    frequency: FloatArray
    function: ComplexArray

    @property
    def turns(self) -> FloatArray:
        return -np.unwrap(np.angle(self.function)) / (2 * math.pi)

    @property
    def encirclements(self) -> int:
        return round(self.turns[-1])


def nyquist(operation: Operation) -> Nyquist:
    circuit = operation.circuit
    equations = circuit.equations(operation.voltage)
    passive = equations.poles(0.0, operation.near, circuit.top)
    poles = np.concatenate([[operation.modes.wanted], operation.modes.others, passive]) / (2 * math.pi)
    low, high = np.abs(poles).min() / _BELOW, circuit.top * (_ABOVE if circuit.device.causal else 1.0)
    grid = np.geomspace(low, high, round(_POINTS_A_DECADE * math.log10(high / low)))
    # A sharp resonance could turn the curve once between two points of a plain grid.
    sharp = poles[np.abs(poles.real) < poles.imag / 5]
    frequency = np.union1d(grid, np.concatenate([sharp.imag + k * sharp.real for k in (-1, 0.1, 1)]))
    function = equations.determinant_function(frequency)
    for _ in range(_REFINEMENTS):
        coarse = np.flatnonzero(np.abs(np.log(function[1:] / function[:-1])) > _LARGEST_STEP)
        if not len(coarse):
            break
        between = np.sqrt(frequency[coarse] * frequency[coarse + 1])
        frequency = np.insert(frequency, coarse + 1, between)
        function = np.insert(function, coarse + 1, equations.determinant_function(between))
    return Nyquist(frequency, function)
