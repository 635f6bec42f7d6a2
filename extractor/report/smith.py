"""The Smith chart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from extractor.arrays import ComplexArray
from extractor.report.figures import GRID_COLOUR

# Resistances and reactances of the grid, in units of the reference impedance.
_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
_LABEL_COLOUR = "#7a808a"


def smith_chart(axes: Axes, reach: float = 1.0, z0: float = 50.0) -> None:
    """Draw the grid, labelled in ohm, with room for reflections up to `reach`. Γ is x + jy."""
    limit = max(1.16, 1.05 * reach)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal", xticks=[], yticks=[])
    axes.set_axis_off()
    sweep = np.tan(np.linspace(0, np.pi / 2, 40))
    both_ways = np.r_[-sweep[::-1], sweep]
    reactances = [sign * x for x in _GRID for sign in (1, -1)]
    curves = [_reflection(r + 1j * (1 + r) * both_ways) for r in _GRID]
    curves += [_reflection(np.hypot(1, x) * sweep + 1j * x) for x in (0.0, *reactances)]
    grid = [np.column_stack([curve.real, curve.imag]) for curve in curves]
    axes.add_collection(LineCollection(grid, colors=GRID_COLOUR, linewidths=0.7, zorder=0), autolim=False)
    rim = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    axes.plot(rim.real, rim.imag, color=_LABEL_COLOUR, linewidth=0.8, zorder=0.5)
    look = {"fontsize": 6.5, "color": _LABEL_COLOUR, "ha": "center", "zorder": 0.6}
    for r in _GRID:
        axes.text((r - 1) / (r + 1), 0.015, f"{r * z0:g}", look, va="bottom")
    for x in reactances:
        place = 1.02 * (1j * x - 1) / (1j * x + 1)
        across = "left" if place.real > 0.3 else "right" if place.real < -0.3 else "center"
        label = f"{'−' if x < 0 else ''}j{abs(x) * z0:g}"
        axes.text(place.real, place.imag, label, look, ha=across, va="bottom" if x > 0 else "top")


def _reflection(z: ComplexArray) -> ComplexArray:
    return (z - 1) / (z + 1)
