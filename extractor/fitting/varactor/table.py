"""A smooth table of capacitance, for a curve that no junction law fits."""

import numpy as np

from extractor.arrays import FloatArray

# Each row is a term in the SPICE model, so there are only as many as keep to this relative error.
_TOLERANCE, _MOST_ROWS = 3e-4, 100
# With fewer voltages than this, scatter cannot be told from shape, and the curve goes through every point.
_LEAST_TO_SMOOTH = 20
# Longer curves are averaged down to this many points first; choosing the smoothing is slow.
_MOST_TO_SMOOTH = 1000
_SUBDIVISIONS = 8


def smooth_table(voltage: FloatArray, capacitance: FloatArray) -> tuple[tuple[float, float], ...]:
    """Rows between which straight lines follow the smoothed curve. The voltages rise, and may repeat."""
    from scipy.interpolate import PchipInterpolator, make_smoothing_spline

    distinct, place = np.unique(voltage, return_inverse=True)
    block = place * min(len(distinct), _MOST_TO_SMOOTH) // len(distinct)
    knots, logarithm = (np.bincount(block, v) / np.bincount(block) for v in (voltage, np.log(capacitance)))
    if len(knots) >= _LEAST_TO_SMOOTH:
        # Against the points' order, since sweeps are dense where the curve is steep.
        order = np.arange(len(knots), dtype=float)
        logarithm = make_smoothing_spline(order, logarithm - logarithm.mean())(order) + logarithm.mean()
    fine = np.interp(
        np.arange((len(knots) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS, range(len(knots)), knots
    )
    curve = np.exp(PchipInterpolator(knots, logarithm)(fine))
    rows = [0, len(fine) - 1]
    while len(rows) < _MOST_ROWS:
        miss = np.abs(np.interp(fine, fine[rows], curve[rows]) / curve - 1)
        if miss.max() < _TOLERANCE:
            break
        rows = sorted([*rows, int(miss.argmax())])
    return tuple(zip(np.round(fine[rows], 12).tolist(), curve[rows].tolist(), strict=True))
