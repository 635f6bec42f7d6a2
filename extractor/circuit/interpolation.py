"""Weights that interpolate between measured bias points: along a sweep, or among scattered points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from extractor.arrays import BoolArray, FloatArray, IntArray
from extractor.network.bias import bias_unit, bias_value, operating_point

Bias = Mapping[str, float]

# Points that shape the curve, for each dimension; farther ones would have next to no weight.
_NEAREST = {1: 6, 2: 20}
# A curve that magnifies the scatter of the measured values more than this gives way to straight lines.
_MOST_MAGNIFICATION = 3.0
# Read-back values that differ by less than this fraction were set alike: voltages, and currents.
_SET_ALIKE = {"V": 0.004, "A": 0.03, "": 1e-6}
# A bias that is this near a load line, as a fraction of its values, lies on it.
_ON_LINE = 0.02


@dataclass(frozen=True, eq=False)
class Weights:
    """For the biases at `indices`: `smooth` follows a spline, and `straight` joins the enclosing ones."""

    indices: IntArray
    smooth: FloatArray
    straight: FloatArray

    @property
    def enclosing(self) -> list[int]:
        return self.indices[self.straight > 1e-9].tolist()


def weights_at(biases: Sequence[Bias], wanted: Bias) -> Weights | None:
    """None if `wanted` is outside the biases. Each of them has all of its names."""
    names = list(wanted)
    table = np.array([[bias_value(bias, name) for name in names] for bias in biases], dtype=float)
    return weights_in_table(names, table.reshape(len(biases), len(names)), np.array(list(wanted.values())))


def weights_in_table(names: Sequence[str], table: FloatArray, target: FloatArray) -> Weights | None:
    """As `weights_at`, for a `table` of values shaped (bias, name)."""
    if len(table) < 2:
        return None
    alike = np.stack([are_alike(n, table[:, k], target[k]) for k, n in enumerate(names)], axis=-1)
    # Along a measured sweep if the point is on one; voltages first, since they are what was set.
    for free in sorted(range(len(names)), key=lambda k: bias_unit(names[k]) != "A"):
        on_sweep = np.flatnonzero(np.delete(alike, free, axis=1).all(axis=1))
        if len(on_sweep) > 1 and (found := _among([names[free]], table[:, [free]], target[[free]], on_sweep)):
            return found
    varying = np.flatnonzero(~alike.all(axis=0)).tolist()
    everyone = np.arange(len(table))
    # Points along a load line have two names, but one dimension.
    for free in varying:
        if all(follows(names[k], table[:, k], table[:, free]) for k in varying):
            found = _among([names[free]], table[:, [free]], target[[free]], everyone)
            if found and np.allclose(
                found.smooth @ table[found.indices][:, varying], target[varying], _ON_LINE, 0
            ):
                return found
    return _among([names[k] for k in varying], table[:, varying], target[varying], everyone)


def are_alike(name: str, values: FloatArray, value: float | FloatArray) -> BoolArray:
    unit = bias_unit(name)
    least = {"V": 1e-4, "A": 1e-12}.get(unit, 0.0)
    return abs(values - value) <= _SET_ALIKE[unit] * np.maximum(abs(values), np.abs(value)) + least


def follows(name: str, values: FloatArray, along: FloatArray) -> bool:
    """Whether a setting only rises or only falls along another, and has one value wherever that has."""
    order = np.argsort(along, kind="stable")
    moving = ~are_alike(name, values[order][1:], values[order][:-1])
    steps, advances = np.diff(values[order])[moving], np.diff(along[order])[moving]
    return bool(np.all(advances > 0) and (np.all(steps > 0) or np.all(steps < 0)))


def is_logarithmic(name: str, values: FloatArray) -> bool:
    """A chip's values go as powers of its currents, and roughly so of its output voltage."""
    scaled = bias_unit(name) == "A" or "v_out" in operating_point({name: 1.0})
    return scaled and bool(np.all(values > 0) or np.all(values < 0))


def sweep_names(biases: Sequence[Bias]) -> list[str]:
    """What tells these biases apart, by their own names: the drive, the output voltage, and any other."""
    if not biases:
        return []
    points = [operating_point(bias) for bias in biases]

    def varying(names: Sequence[str]) -> list[str]:
        known = [name for name in names if all(bias_value(bias, name) is not None for bias in biases)]
        columns = {name: np.array([bias_value(bias, name) for bias in biases]) for name in known}
        return [name for name, values in columns.items() if not are_alike(name, values, values[0]).all()]

    def spelled(*names: str) -> list[str]:
        return [next((name for name in names if name in points[0]), names[-1])]

    # Without gain, a current is leakage and noise, not a setting.
    currents = np.array([point.get("i_out", 0.0) for point in points])
    flowing = (
        spelled("ic", "id", "i_out") if abs(currents).min() > 1e-7 and is_logarithmic("ic", currents) else []
    )
    drive = varying([*flowing, *spelled("vbe", "vgs", "v_in"), "ib", "vr"])[:1]
    others = [name for name in biases[0] if not bias_unit(name) and name != "sweep"]
    return [*drive, *varying(spelled("vce", "vds", "v_out")), *varying(others)]


def _among(names: Sequence[str], table: FloatArray, target: FloatArray, rows: IntArray) -> Weights | None:
    points = np.vstack([table[rows], target])
    for k, name in enumerate(names):
        if is_logarithmic(name, points[:-1, k]):
            if points[-1, k] * points[0, k] <= 0:
                return None
            points[:, k] = np.log(abs(points[:, k]))
    span = np.ptp(points[:-1], axis=0)
    if not len(names) or not span.all():
        return None
    offsets = (points[:-1] - points[-1]) / span
    straight = _straight_weights(offsets)
    if straight is None:
        return None
    distance = np.where(straight > 0, -1.0, np.linalg.norm(offsets, axis=1))
    near = np.sort(np.argsort(distance, kind="stable")[: _NEAREST.get(len(names), 40)])
    smooth = _spline_weights(offsets[near])
    sound = abs(smooth).sum() < _MOST_MAGNIFICATION and abs(smooth.sum() - 1) < 1e-6
    return Weights(rows[near], smooth if sound else straight[near], straight[near])


def _straight_weights(offsets: FloatArray) -> FloatArray | None:
    """Barycentric weights of the origin, in the interval or the Delaunay triangle that holds it."""
    weights = np.zeros(len(offsets))
    if offsets.shape[1] == 1:
        x = offsets[:, 0]
        if x.min() > 1e-9 or x.max() < -1e-9:
            return None
        if abs(x).min() <= 1e-9:
            weights[np.argmin(abs(x))] = 1.0
            return weights
        below, above = np.argmax(np.where(x < 0, x, -np.inf)), np.argmin(np.where(x > 0, x, np.inf))
        weights[[below, above]] = np.array([x[above], -x[below]]) / (x[above] - x[below])
        return weights
    from scipy.spatial import Delaunay, QhullError

    try:
        mesh = Delaunay(offsets)
    except QhullError:
        return None
    origin = np.zeros(offsets.shape[1])
    if (simplex := int(mesh.find_simplex(origin, tol=1e-9))) < 0:
        return None
    shares = mesh.transform[simplex, :-1] @ (origin - mesh.transform[simplex, -1])
    weights[mesh.simplices[simplex]] = np.maximum([*shares, 1 - shares.sum()], 0)
    return weights


def _spline_weights(offsets: FloatArray) -> FloatArray:
    """At the origin, of the spline Σ c·r³ plus a polynomial: quadratic, if the points determine one."""
    offsets = offsets / np.linalg.norm(offsets, axis=1).max()
    terms = [np.ones(len(offsets)), *offsets.T]
    for a, b in combinations_with_replacement(offsets.T, 2):
        if np.linalg.matrix_rank(np.array([*terms, a * b]), tol=1e-2) > len(terms):
            terms.append(a * b)
    polynomial = np.array(terms)
    cubes = np.linalg.norm(offsets[:, None] - offsets, axis=-1) ** 3
    system = np.block([[cubes, polynomial.T], [polynomial, np.zeros((len(terms), len(terms)))]])
    at_origin = np.concatenate([np.linalg.norm(offsets, axis=1) ** 3, np.eye(len(terms))[0]])
    return np.linalg.lstsq(system, at_origin)[0][: len(offsets)]
