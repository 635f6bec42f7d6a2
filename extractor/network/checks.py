"""What can be wrong with a transistor's S-parameters before any model is tried."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extractor.arrays import BoolArray, ComplexArray, FloatArray
from extractor.network.grids import lagrange_weights
from extractor.network.measurement import Measurement
from extractor.network.twoport import unilateral_gain
from extractor.units import format_quantity

# One direction leads when it transmits this many times the other; passive networks are reciprocal.
_LEAD = 2.0
# Transmission below this is an analyser's noise floor, where either direction may lead.
_FLOOR = 0.003
# A network has gain if it can give out this many times the wave put in; calibration errors stay below it.
_ACTIVE = 1.05
# An outlier misses what its neighbours predict by this many times their own misses,
_OUTLIER_RATIO = 8.0
# and by this share of the parameter's size there.
_OUTLIER_SIZE = 0.1
# Points on each side whose misses set the scale.
_NEIGHBOURHOOD = 8
_MOST_OUTLIERS = 50


@dataclass(frozen=True)
class Checked:
    """`measurement` is the right way round, with each finding among its warnings; `outliers` index its points."""

    measurement: Measurement
    reversed: bool = False
    has_gain: bool = False
    empty: tuple[str, ...] = ()
    outliers: tuple[int, ...] = ()


def check_transistor(measurement: Measurement) -> Checked:
    """Look for reversed ports, want of gain, empty columns and outliers. Only a two-port is checked."""
    if measurement.ports != 2:
        return Checked(measurement)
    findings = []
    s = measurement.renormalized().s
    backward = _leads(s[:, 0, 1], s[:, 1, 0]) and not _leads(s[:, 1, 0], s[:, 0, 1]) and _is_active(s)
    if backward:
        measurement, s = _turned_round(measurement), s[:, ::-1, ::-1]
        findings.append(
            "The ports are reversed: the gain is in S12, not S21. The data is turned round, so that port 1 is "
            "the input. If only the S12 and S21 columns were swapped, correct the file instead."
        )
    has_gain = _is_active(s) and _leads(s[:, 1, 0], s[:, 0, 1])
    if not has_gain:
        findings.append(
            "There is no gain at any frequency: this is a passive network, or a transistor that is off."
        )
    empty = tuple(f"S{i + 1}{j + 1}" for j in (0, 1) for i in (0, 1) if _is_empty(measurement.s[:, i, j]))
    if empty:
        findings.append(
            f"{' and '.join(empty)} {'is' if len(empty) == 1 else 'are'} empty, as a one-path analyser leaves "
            f"{'it' if len(empty) == 1 else 'them'}. Measure the other direction too."
        )
    outliers = _outliers(measurement.frequency, s)
    if outliers:
        listed = ", ".join(format_quantity(f, "Hz", 4) for f in measurement.frequency[list(outliers[:5])])
        counted = (
            f"An outlier at {listed} lies"
            if len(outliers) == 1
            else f"{len(outliers)} outliers, at {listed}{', ...' * (len(outliers) > 5)}, lie"
        )
        findings.append(f"{counted} far off the curve through the neighbouring points.")
    warnings = tuple(dict.fromkeys((*measurement.warnings, *findings)))
    return Checked(replace(measurement, warnings=warnings), backward, has_gain, empty, outliers)


def _leads(one: ComplexArray, other: ComplexArray) -> bool:
    """Over a tenth of the points, so that neither an outlier nor gain that ends early decides."""
    ahead = (np.abs(one) > _LEAD * np.abs(other)) & (np.abs(one) > _FLOOR)
    return bool(ahead.sum() > max(0.1 * len(one), min(len(one) - 1, 1)))


def _is_active(s: ComplexArray) -> bool:
    """|S21| may be below 1 throughout, as in a power transistor or at low current: matching would show gain."""
    gives_out = np.linalg.norm(s, ord=2, axis=(1, 2)) > _ACTIVE
    return bool(np.mean(gives_out | (unilateral_gain(s) > _LEAD)) > 0.1)


def _turned_round(measurement: Measurement) -> Measurement:
    """Noise figures far below the loss from port 1 to port 2 were measured the right way round, and stay."""
    turned, noise = measurement.reversed(), measurement.noise
    if noise is None:
        return turned
    forward, backward = (
        np.interp(noise.frequency, turned.frequency, np.abs(turned.s[:, i, 1 - i])) for i in (1, 0)
    )
    # Of the reversed device, the best gain is about |S12/S21|, and the noise factor about its inverse.
    already_forward = np.median(noise.nf_min_db - 5 * np.log10((forward + 1e-12) / (backward + 1e-12))) < 0
    return replace(turned, noise=noise) if already_forward else turned


def _is_empty(values: ComplexArray) -> bool:
    """Zero, or the -200 dB that some analysers write for it."""
    return bool(np.all(np.abs(values) <= 1.001e-9))


def _outliers(frequency: FloatArray, s: ComplexArray) -> tuple[int, ...]:
    """Points far from the curve through their neighbours, where those neighbours agree among themselves."""
    kept = np.flatnonzero(frequency > 0)
    values = s.reshape(-1, 4)
    found: list[int] = []
    while len(kept) >= 5 and len(found) < _MOST_OUTLIERS:
        with np.errstate(all="ignore"):
            lone = _lone_points(frequency[kept], values[kept])
        if not lone.any():
            break
        found += kept[lone].tolist()
        kept = kept[~lone]
    return tuple(sorted(found))


def _lone_points(frequency: FloatArray, values: ComplexArray) -> BoolArray:
    size = np.maximum(_running_median(np.abs(values)), 0.3 * np.median(np.abs(values), axis=0)) + 10 * _FLOOR
    misses = _misses(frequency, values) / size
    lone = np.zeros(len(frequency), dtype=bool)
    worst = np.nan_to_num(misses).max(axis=1)
    suspects = np.flatnonzero(worst > _OUTLIER_SIZE)
    scores = {}
    for index in suspects[np.argsort(-worst[suspects])][: 5 * _MOST_OUTLIERS]:
        near = np.arange(max(index - _NEIGHBOURHOOD, 0), min(index + _NEIGHBOURHOOD + 1, len(frequency)))
        near = near[near != index]
        without = _misses(frequency[near], values[near]) / size[near]
        beside = without[np.abs(near - index) <= 2].max(axis=0)
        scale = np.maximum(beside / 2, np.median(without, axis=0))
        ratios = np.where(misses[index] > _OUTLIER_SIZE, misses[index] / (scale + 1e-9), 0)
        scores[index] = np.nan_to_num(ratios).max()
    for index in sorted(scores, key=lambda index: -scores[index]):
        lone[index] = scores[index] > _OUTLIER_RATIO and not lone[max(index - 3, 0) : index + 4].any()
    return lone


def _misses(frequency: FloatArray, values: ComplexArray) -> FloatArray:
    """How far each point is from the nearest of several predictions by the three or four points about it.

    The curve may be smooth against frequency or its logarithm, as a complex number or in level and phase.
    A prediction beyond the ends is less sure, and its miss counts for less.
    """
    count, order = len(frequency), min(4, len(frequency) - 1)
    index = np.arange(count)[:, np.newaxis]
    nodes = np.clip(index - order // 2, 0, count - order - 1) + np.arange(order)
    nodes += nodes >= index
    nearest = np.full(values.shape, np.inf)
    around = values[nodes]
    logarithm = np.log(np.abs(around)) + 1j * np.unwrap(np.angle(around), axis=1)
    for axis in (frequency, np.log(frequency)):
        weights = lagrange_weights(axis, axis[nodes])
        doubt = np.maximum(np.sqrt(np.sum(weights**2, axis=1, keepdims=True)) / 2, 1)
        linear, polar = (np.einsum("fk,fkp->fp", weights, known) for known in (around, logarithm))
        nearest = np.fmin(nearest, np.fmin(np.abs(values - linear), np.abs(values - np.exp(polar))) / doubt)
    return nearest


def _running_median(values: FloatArray) -> FloatArray:
    return np.median(
        sliding_window_view(np.pad(values, ((2, 2), (0, 0)), mode="reflect"), 5, axis=0), axis=-1
    )
