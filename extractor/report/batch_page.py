"""report.html of a batch: its distributions and outliers."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extractor.report import batch_text
from extractor.report.figures import (
    HIGHLIGHT_COLOUR,
    MEASURED_COLOUR,
    MODEL_COLOUR,
    STATUS_COLOURS,
    panels,
    plain_label,
    prefixed_unit,
    styled,
)
from extractor.report.model_text import percent
from extractor.report.page import render_page

if TYPE_CHECKING:
    from extractor.batch.result import Batch
    from extractor.batch.statistics import Distribution, Group

# A page stays quick to write and to open; the CSV files hold the rest.
_MOST_DRAWN_GROUPS, _MOST_GROUPS, _MOST_PANELS, _MOST_LISTED, _MOST_DEVICES = 3, 40, 20, 50, 500
_COLUMNS = 5
# A histogram reaches this many sigmas from the median; what lies beyond is marked at its edge.
_REACH = 12.0
_ORDER = ("derived", "determined", "weak")


def batch_report(batch: "Batch") -> str:
    outliers, outlying = batch_text.outlier_rows(batch, _MOST_LISTED)
    tiles = {"Devices": len(batch.devices), **{v.capitalize(): n for v, n in batch.counts.items()}}
    errors = [outcome.error for outcome in batch.outcomes if outcome.fitted]
    groups = batch.groups[:_MOST_GROUPS]
    return render_page(
        "batch.html",
        f"Batch of {batch_text.tally(batch).partition(':')[0]}",
        batch=batch,
        text=batch_text,
        tiles=[
            *((label, f"{count:,}") for label, count in tiles.items()),
            ("Outliers", f"{outlying:,}"),
            ("Median error", percent(float(np.median(errors)))),
        ],
        most=_MOST_LISTED,
        outliers=outliers,
        unlisted=max(outlying - _MOST_LISTED, 0),
        groups=[
            (group, histograms(group) if place < _MOST_DRAWN_GROUPS and group.size > 1 else None)
            for place, group in enumerate(groups)
        ],
        devices=batch_text.device_rows(batch) if len(batch.devices) <= _MOST_DEVICES else [],
    )


@styled()
def histograms(group: "Group") -> Figure:
    """The best known quantities first. What the data leave undetermined would show only its prior."""
    known = [d for d in group.distributions if d.status in _ORDER]
    shown = sorted(known, key=lambda d: _ORDER.index(d.status))[:_MOST_PANELS]
    figure, axes = panels(math.ceil(len(shown) / _COLUMNS), _COLUMNS, 1.9, count=len(shown))
    for place, (panel, distribution) in enumerate(zip(axes, shown, strict=True)):
        _histogram(panel, distribution)
        if place % _COLUMNS == 0:
            panel.set_ylabel("Devices")
    return figure


def _histogram(axes: Axes, d: "Distribution") -> None:
    scale, unit = (0.01, "%") if d.name == "error" else prefixed_unit([d.median or d.values.max()], d.unit)
    values, median = d.values / scale, d.median / scale
    usual = np.delete(values, d.outlying)
    least = 1e-3 * abs(median) or 1e-3
    reach = max(_REACH * d.sigma / scale, float(np.abs(usual - median).max()), least)
    drawn = np.clip(values, median - reach, median + reach)
    low, high = min(drawn.min(), median - least), max(drawn.max(), median + least)
    counts, edges = np.histogram(usual, int(np.clip(2.5 * np.sqrt(len(values)), 8, 40)), (low, high))
    axes.stairs(counts, edges, fill=True, color=MODEL_COLOUR, alpha=0.85 if d.status != "weak" else 0.45)
    axes.axvline(median, color=MEASURED_COLOUR, linewidth=0.9, linestyle="--")
    side = np.sign(values - drawn)[d.outlying]
    for direction, marker in ((-1, "<"), (0, "o"), (1, ">")):
        places = drawn[d.outlying][side == direction]
        heights = np.full(len(places), 0.1 * counts.max())
        axes.plot(places, heights, marker, color=HIGHLIGHT_COLOUR, markersize=6)
    axes.set_title(plain_label(d.name), color=STATUS_COLOURS.get(d.status, MEASURED_COLOUR))
    axes.set(xlabel=unit, xlim=(low - 0.06 * (high - low), high + 0.06 * (high - low)))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(3, integer=True))
