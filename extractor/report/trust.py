"""How well each value is known, and which values trade against each other."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extractor.arrays import FloatArray
from extractor.circuit.model import Model
from extractor.report.figures import PAGE_WIDTH, STATUS_COLOURS, axes_at, log_axis, plain_label, styled
from extractor.report.model_text import parameter_rows

# The intervals' axis reaches this factor either way; a wider interval runs off it.
_REACH = 12.0
# Inches: the side of the correlation picture at most, and of one of its cells.
_LARGEST_SIDE, _LARGEST_CELL = 5.4, 0.26
_LONGEST_NAME = 14


@styled()
def trust_figure(model: Model) -> Figure | None:
    """Intervals on the left and correlations on the right, row for row. None without samples."""
    listed = [row[0] for row in parameter_rows(model) if not isinstance(row, str)]
    varied = {name for name, column in model.samples.items() if len(column) > 2 and np.ptp(column) > 0}
    names = [name for name in listed if name in varied and name in model.parameters]
    if len(names) < 2:
        return None
    side = min(_LARGEST_SIDE, _LARGEST_CELL * max(len(names), 8))
    figure = Figure(figsize=(PAGE_WIDTH, side + 1.3))
    left, right = axes_at(figure, 0.95, 0.95, 3.0, side), axes_at(figure, 4.95, 0.95, side, side)
    _intervals(left, model, names)
    _correlations(right, axes_at(figure, 5.05 + side, 0.95, 0.12, side), rank_correlation(model, names))
    look = {"size": min(8.0, 60 * side / len(names)), "ha": "right", "va": "center"}
    for index, name in enumerate(names):
        label = plain_label(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")
        for axes in (left, right):
            axes.text(-0.012, index, label, look, transform=axes.get_yaxis_transform())
        right.text(
            index,
            -0.012,
            label,
            look,
            transform=right.get_xaxis_transform(),
            rotation=90,
            rotation_mode="anchor",
        )
    return figure


def rank_correlation(model: Model, names: list[str]) -> FloatArray:
    """Spearman's: it is the same for a value and its logarithm, and follows a curved valley."""
    columns = [np.unique(model.samples[name], return_inverse=True, return_counts=True) for name in names]
    return np.corrcoef([(np.cumsum(counts) - counts / 2)[index] for _, index, counts in columns])


def _intervals(axes: Axes, model: Model, names: list[str]) -> None:
    estimates = [model.parameters[name] for name in names]
    ratios = [
        np.sort(np.array(e.interval) / e.value) if e.value else np.array([0, np.inf]) for e in estimates
    ]
    low, high = np.clip(ratios, 1 / _REACH, _REACH).T
    log_axis(axes, "x", _REACH**2)
    axes.set(xlim=(1 / _REACH, _REACH), ylim=(len(names) - 0.5, -0.5), yticks=[])
    axes.axvspan(0.8, 1.2, color=STATUS_COLOURS["determined"], alpha=0.08, linewidth=0)
    colours = [STATUS_COLOURS[estimate.status] for estimate in estimates]
    axes.hlines(range(len(names)), low, high, colors=colours, linewidth=3.5, capstyle="round")
    axes.set_title("95 % interval, relative to the value")
    shown = [status for status in STATUS_COLOURS if status != "fixed"]
    keys = [Line2D([], [], color=STATUS_COLOURS[status], linewidth=3.5) for status in shown]
    below = -0.3 / (axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi)
    axes.legend(
        keys, shown, loc="upper center", bbox_to_anchor=(0.5, below), ncols=3, handlelength=1, columnspacing=1
    )


def _correlations(axes: Axes, key: Axes, correlation: FloatArray) -> None:
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    axes.set(xticks=[], yticks=[])
    axes.set_title("Correlation")
    key.grid(False)
    axes.figure.colorbar(image, key, ticks=[-1, -0.5, 0, 0.5, 1])
