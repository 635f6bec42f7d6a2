"""A family's values against bias, with their intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extractor.arrays import FloatArray
from extractor.circuit.family import Family, Member
from extractor.circuit.interpolation import are_alike, sweep_names
from extractor.circuit.summary import Estimate
from extractor.network.bias import bias_unit, bias_value, format_bias
from extractor.report.family_text import own_values
from extractor.report.figures import (
    PAGE_WIDTH,
    PALETTE,
    log_axis,
    panel_row,
    plain_label,
    prefixed_unit,
    styled,
)

# In inches.
_ROW_HEIGHT, _LEGEND_LINE = 2.25, 0.24
_LEGEND_COLUMNS, _MOST_IN_LEGEND = 6, 12
# Values that span more than this factor go on a logarithmic axis.
_LOG_RATIO = 8.0
_SUMMARY = ("fT", "fmax", "Error")
_STRAY_COLOUR = "#c0271d"


@dataclass(frozen=True, eq=False)
class Sweep:
    """Biases that share an x axis. `x` is by index into `members`, as is each curve, which runs along x."""

    members: Sequence[Member]
    name: str
    x: FloatArray
    curves: Mapping[str, list[int]]


def sweeps_of(family: Family, cold: bool) -> list[Sweep]:
    """Of the cold biases, or of the others. Two sweeps that cross, as cold ones do, get an axis each."""
    numbers = [number for number, member in enumerate(family.members, 1) if member.cold == cold]
    members = [family.members[number - 1] for number in numbers]
    if not members:
        return []
    if not sweep_names([member.model.bias for member in members]):
        return [Sweep(members, "Sweep", np.array(numbers, dtype=float), {"": list(range(len(members)))})]
    whole = _sweep(members)
    lone = [members[curve[0]] for curve in whole.curves.values() if len(curve) == 1]
    rest = [member for member in members if member not in lone]
    crossing = len(lone) > 2 and len(sweep_names([member.model.bias for member in lone])) == 1
    return [_sweep(rest), _sweep(lone)] if crossing and rest else [whole]


@styled()
def summary_figure(sweep: Sweep) -> Figure:
    """fT, fmax and the fit's error."""
    rows = [
        {
            **member.speeds,
            **({"Error": _percentage(member.model.summary.error)} if member.model.summary else {}),
        }
        for member in sweep.members
    ]
    return _figure(sweep, rows, 3, 1.3 * _ROW_HEIGHT)


@styled()
def values_figure(family: Family, sweep: Sweep, with_summary: bool = False) -> Figure | None:
    """Each value that is a bias's own; None if there is none to show."""
    rows = [own_values(family, member) for member in sweep.members]
    if with_summary:
        errors = [
            {"Error": _percentage(m.model.summary.error)} if m.model.summary else {} for m in sweep.members
        ]
        rows = [
            {**m.speeds, **error, **row} for m, error, row in zip(sweep.members, errors, rows, strict=True)
        ]
    return _figure(sweep, rows, 4, _ROW_HEIGHT) if any(rows) else None


def _sweep(members: Sequence[Member]) -> Sweep:
    biases = [member.model.bias for member in members]
    along, *others = sweep_names(biases)
    x, table = (
        np.array([bias_value(b, along) for b in biases]),
        [[bias_value(b, n) or 0.0 for n in others] for b in biases],
    )
    groups: dict[tuple[float, ...], list[int]] = {}
    for i in np.argsort(x, kind="stable"):
        alike = (
            key
            for key in groups
            if all(are_alike(n, np.array(a), b) for n, a, b in zip(others, key, table[i], strict=True))
        )
        groups.setdefault(next(alike, tuple(table[i])), []).append(int(i))
    curves = {format_bias(dict(zip(others, key, strict=True))): groups[key] for key in sorted(groups)}
    return Sweep(members, along, x, curves)


def _percentage(error: float) -> Estimate:
    return Estimate(100 * error, "%", (100 * error, 100 * error), "", description="of the fit")


def _figure(sweep: Sweep, rows: Sequence[Mapping[str, Estimate]], columns: int, height: float) -> Figure:
    names = [
        n
        for n in dict.fromkeys([*_SUMMARY, *(name for row in rows for name in row)])
        if any(n in row for row in rows)
    ]
    count = len(sweep.curves)
    colours = (
        list(PALETTE[:count])
        if count <= 3
        else [colormaps["viridis"](k) for k in np.linspace(0, 0.88, count)]
    )
    handles = [
        Line2D([], [], color=colour, marker="o", label=plain_label(label))
        for label, colour in zip(sweep.curves, colours, strict=True)
        if label
    ]
    handles = [
        handles[k]
        for k in np.unique(
            np.linspace(0, len(handles) - 1, min(len(handles), _MOST_IN_LEGEND)).round().astype(int)
        )
    ]
    if any(row[name].status == "undetermined" for row in rows for name in row):
        handles.append(Line2D([], [], color="#555555", marker="o", mfc="white", ls="", label="undetermined"))
    if any(member.left_out for member in sweep.members):
        handles.append(Line2D([], [], color=_STRAY_COLOUR, marker="x", ms=6, ls="", label="does not belong"))
    lines = math.ceil(len(names) / columns)
    figure = Figure(
        figsize=(PAGE_WIDTH, lines * height + _LEGEND_LINE * math.ceil(len(handles) / _LEGEND_COLUMNS) + 0.1)
    )
    for line in range(lines):
        shown = names[line * columns : (line + 1) * columns]
        for name, axes in zip(
            shown, panel_row(figure, (lines - 1 - line) * height, height, columns, len(shown)), strict=True
        ):
            _panel(axes, sweep, name, [row.get(name) for row in rows], colours)
    if handles:
        figure.legend(
            handles=handles, loc="upper center", ncols=_LEGEND_COLUMNS, frameon=False, borderaxespad=0.1
        )
    return figure


def _panel(
    axes: Axes, sweep: Sweep, name: str, found: Sequence[Estimate | None], colours: Sequence[object]
) -> None:
    table = np.array([(e.value, *e.interval) if e else (np.nan,) * 3 for e in found])
    unit = next(e.unit for e in found if e)
    stray = np.array([bool(member.left_out) for member in sweep.members])
    hollow = np.array([bool(e and e.status == "undetermined") for e in found])
    known = np.isfinite(table[:, 0])
    ends = np.concatenate([table[known, 0], table[known & ~stray, 1:].ravel()])
    ends = ends[np.isfinite(ends)]
    logarithmic = name not in _SUMMARY and 0 < _LOG_RATIO * ends.min() < ends.max()
    # Over several decades, each tick carries its own prefix.
    y_scale, y_unit = (
        (1.0, unit) if unit in ("", "%", "K") else prefixed_unit(1.0 if logarithmic else ends, unit)
    )
    x_scale, x_unit = (
        prefixed_unit(sweep.x, "A") if bias_unit(sweep.name) == "A" else (1.0, bias_unit(sweep.name))
    )
    x, (value, low, high) = sweep.x / x_scale, table.T / y_scale
    for curve, colour in zip(sweep.curves.values(), colours, strict=True):
        on = [i for i in curve if known[i] and not stray[i]]
        style: dict[str, Any] = {"color": colour, "ms": 3.5 if len(x) < 40 else 2.2}
        if len(on) > 2 and sweep.name != "Sweep":
            axes.fill_between(x[on], low[on], high[on], color=colour, alpha=0.22 / len(colours) ** 0.6, lw=0)
        else:
            axes.vlines(x[on], low[on], high[on], color=colour, lw=3, alpha=0.3)
        axes.plot(x[on], value[on], "o" if sweep.name == "Sweep" else "o-", lw=1.1, **style)
        if marked := [i for i in on if hollow[i]]:
            axes.plot(x[marked], value[marked], "o", mfc="white", mew=0.7, **style)
    if stray.any():
        axes.plot(x[stray], value[stray], "x", color=_STRAY_COLOUR, ms=6)
    if bias_unit(sweep.name) == "A" and x.min() > 0 and x.max() > _LOG_RATIO * x.min():
        log_axis(axes, "x", 10 * x.max() / x.min())
    if sweep.name == "Sweep":
        axes.locator_params("x", integer=True)
    if logarithmic:
        log_axis(axes, "y", ends.max() / ends.min())
        if unit:
            axes.yaxis.set_major_formatter(ticker.EngFormatter(sep=" "))
    elif name in _SUMMARY:
        axes.set_ylim(0, 1.08 * min(ends.max() / y_scale, 1.5 * value[known].max()) or 1)
    axes.set_title(plain_label(f"{name} ({y_unit})" if y_unit else name))
    label = sweep.name.capitalize() if "_" not in sweep.name else sweep.name
    axes.set_xlabel(plain_label(f"{label} ({x_unit})" if x_unit else label))
