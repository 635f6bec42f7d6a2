"""From equally good circuits to each value's interval and status."""

import numpy as np

from extractor.arrays import BoolArray, FloatArray
from extractor.circuit.netlist import Parameter
from extractor.circuit.summary import Estimate
from extractor.fitting.variables import Variables

# 'Determined' is about ±20 %: the interval's ends are within this ratio of each other (1.22/0.8).
DETERMINED_RATIO = 1.53
# An interval that is still this fraction of the prior's own has been set by the prior.
_LEARNT_LITTLE = 0.52
_NORMAL_95 = 1.96


def interval_of(samples: FloatArray, value: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The central 95 % along the first axis, stretched to hold the value."""
    low, high = np.quantile(samples, [0.025, 0.975], axis=0)
    return np.minimum(low, value), np.maximum(high, value)


def is_narrow(low: FloatArray, high: FloatArray) -> BoolArray:
    return (low * high > 0) & (
        np.maximum(abs(low), abs(high)) <= DETERMINED_RATIO * np.minimum(abs(low), abs(high))
    )


def estimates(
    variables: Variables, point: FloatArray, samples: FloatArray, rival: FloatArray | None = None
) -> dict[str, Estimate]:
    """For a fit at `point` with these resampled points. The intervals also hold a `rival` point."""
    low, high = interval_of(samples, point)
    if rival is not None:
        low, high = np.minimum(low, rival), np.maximum(high, rival)
    prior_ends = (
        variables.clipped(variables.centre + side * _NORMAL_95 * variables.spread) for side in (-1, 1)
    )
    learnt = high - low < _LEARNT_LITTLE * np.ptp(list(prior_ends), axis=0)
    margin = 1e-3 * np.minimum(variables.spread, variables.high - variables.low)
    on_bound = (point < variables.low + margin) | (point > variables.high - margin)
    narrow = is_narrow(variables.to_array(low), variables.to_array(high))
    # An interval that a bound cuts short is not the data's alone.
    clear = (low > variables.low + margin) & (high < variables.high - margin)
    status = np.where(on_bound | ~learnt, "undetermined", np.where(narrow & clear, "determined", "weak"))
    values, lows, highs = (variables.values(at) for at in (point, low, high))
    return {
        p.name: Estimate(
            values[p.name], p.unit, (lows[p.name], highs[p.name]), str(status[i]), p.group, p.description
        )
        for i, p in enumerate(variables.parameters)
    }


def fixed_estimate(parameter: Parameter, value: float) -> Estimate:
    return Estimate(value, parameter.unit, (value, value), "fixed", parameter.group, parameter.description)
