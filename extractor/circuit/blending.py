"""The model at a bias that was not measured, from those of its neighbours."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extractor.arrays import FloatArray
from extractor.circuit.interpolation import Weights, is_logarithmic
from extractor.circuit.model import Model
from extractor.circuit.summary import Estimate, FitSummary
from extractor.errors import ExtractorWarning
from extractor.network.bias import bias_value, format_bias
from extractor.network.measurement import Source

_STATUSES = ("fixed", "determined", "weak", "undetermined")
_VERDICTS = ("good", "fair", "poor")
# Interpolating S itself is right to about its bend between the neighbours. A model that is this many bends
# away from it, beyond the fit's error and beyond 2 %, is in doubt.
_BEYOND_BEND, _LEAST_MISS, _CHECKED_POINTS = 2.0, 0.02, 24


def blended(models: Sequence[Model], weights: Weights, wanted: Mapping[str, float]) -> Model:
    """Positive values are interpolated as logarithms, which keeps their products and ratios right."""
    near, enclosing = [models[i] for i in weights.indices], [models[i] for i in weights.enclosing]
    first = enclosing[0]
    values, samples, parameters = {}, {}, {}
    # How far the spline is from straight lines stands for the doubt about either: about half of it, each way.
    count = len(next(iter(first.samples.values()), ()))
    doubt = np.linspace(-1, 1, count)[np.argsort(np.sin(np.arange(count)))]
    for name in first.values:
        column = np.array([model.values[name] for model in near])
        values[name] = float(_mixed(column, weights.smooth))
        if all(name in model.samples for model in enclosing):
            table = np.array([model.samples.get(name, np.full(count, model.values[name])) for model in near])
            unsure = weights.smooth[:, None] + doubt * (weights.straight - weights.smooth)[:, None]
            samples[name] = _mixed(table, unsure)
        if all(name in model.parameters for model in enclosing):
            parameters[name] = _estimate(
                [m.parameters[name] for m in enclosing], values[name], samples.get(name)
            )
    bands = np.array([model.band for model in enclosing if model.band]).reshape(-1, 2)
    files = dict.fromkeys(model.source.name for model in enclosing if model.source)
    model = Model(
        first.netlist,
        values,
        first.topology,
        (float(bands[:, 0].max()), float(bands[:, 1].min()))
        if len(bands) and bands[:, 0].max() <= bands[:, 1].min()
        else first.band,
        Source(", ".join(files) + " (interpolated)") if files else None,
        _bias(near, weights, wanted),
        {name: parameters[name] for name in first.parameters if name in parameters},
        samples,
        summary=_summary(enclosing, wanted),
    )
    return _checked(model, near, weights)


def _checked(model: Model, near: Sequence[Model], weights: Weights) -> Model:
    """With a warning unless it lies between its neighbours, which may be in different minima of the fit."""
    if model.band is None or model.summary is None:
        return model
    frequency = np.linspace(*model.band, _CHECKED_POINTS)
    own, theirs = model.s(frequency), np.array([model._solver.s(other.values, frequency) for other in near])
    smooth, straight = (np.tensordot(each, theirs, 1) for each in (weights.smooth, weights.straight))
    size = np.linalg.norm(own, axis=0) + 1e-300
    miss, bend = (np.sqrt(np.mean((np.linalg.norm(s - smooth, axis=0) / size) ** 2)) for s in (own, straight))
    if miss < max(_BEYOND_BEND * bend + model.summary.error, _LEAST_MISS):
        return model
    doubt = (
        f"The chip's values change abruptly near this bias, so the interpolated model may be off by about "
        f"{100 * miss:.2g} %. A measured bias is safer."
    )
    warnings.warn(doubt, ExtractorWarning, stacklevel=5)
    return replace(model, summary=replace(model.summary, warnings=(doubt, *model.summary.warnings)))


def _mixed(table: FloatArray, weights: FloatArray, logarithmic: bool = True) -> FloatArray:
    """Along the first axis. What is the same in every row stays exactly that."""
    if np.all(table == table[0]):
        return table[0]
    if logarithmic and (np.all(table > 0) or np.all(table < 0)):
        return np.sign(table[0]) * np.exp(np.sum(weights * np.log(abs(table)), axis=0))
    mixed = np.sum(weights * table, axis=0)
    return np.maximum(mixed, 0) if np.all(table >= 0) else mixed


def _estimate(neighbours: Sequence[Estimate], value: float, samples: FloatArray | None) -> Estimate:
    if all(other == neighbours[0] for other in neighbours) and value == neighbours[0].value:
        return neighbours[0]
    low, high = (value, value) if samples is None else np.quantile(samples, [0.025, 0.975], method="weibull")
    status = max((estimate.status for estimate in neighbours), key=_STATUSES.index)
    return replace(
        neighbours[0], value=value, interval=(min(float(low), value), max(float(high), value)), status=status
    )


def _bias(near: Sequence[Model], weights: Weights, wanted: Mapping[str, float]) -> dict[str, float]:
    """What was asked for, under the measurements' own names, and what follows, such as the current."""
    bias = {}
    for name in near[0].bias:
        if name != "sweep" and all(name in model.bias for model in near):
            column = np.array([model.bias[name] for model in near])
            same = [
                v
                for asked, v in wanted.items()
                if [bias_value(m.bias, asked) for m in near] == column.tolist()
            ]
            found = _mixed(column, weights.smooth, is_logarithmic(name, column))
            bias[name] = same[0] if same else float(f"{found:.4g}")
    return bias or dict(wanted)


def _summary(enclosing: Sequence[Model], wanted: Mapping[str, float]) -> FitSummary | None:
    """That of the neighbour that fits worst: no measurement says more of this bias."""
    summaries = [model.summary for model in enclosing if model.summary]
    if len(summaries) < len(enclosing):
        return None
    worst = max(summaries, key=lambda summary: (_VERDICTS.index(summary.verdict), summary.error))
    places = " and ".join(
        format_bias({name: bias_value(m.bias, name) or 0.0 for name in wanted}) for m in enclosing
    )
    noise_fitted = all(summary.noise_fitted for summary in summaries)
    return replace(
        worst,
        reason=f"This bias was not measured; the error is that of its worst neighbour. {worst.reason}",
        notes=(f"Interpolated between {places}.",),
        combinations=(),
        noise_fitted=noise_fitted,
        noise_errors=worst.noise_errors if noise_fitted else {},
    )
