"""What every plot shares: its look, its layout, its axes, and its way into a page or a file.

Figures are made without pyplot, and laid out by fixed margins: a layout engine would triple a report's time.
"""

import contextlib
import io
import math
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from extractor.arrays import FloatArray, IntArray
from extractor.errors import InputError
from extractor.units import format_quantity

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
MODEL_COLOUR, HIGHLIGHT_COLOUR = PALETTE[:2]
MEASURED_COLOUR = "#333333"
GRID_COLOUR = "#dcdfe3"
STATUS_COLOURS = {"determined": "#13733b", "weak": "#946200", "undetermined": "#7a808a", "fixed": "#1d2430"}
PICTURE_FORMATS = ("png", "svg", "pdf")
# In inches. At this width, 9-point labels match the text of a page.
PAGE_WIDTH = 11.0
# More points than this cannot be told apart in one panel.
MAX_POINTS = 600

_PNG_DPI = 150
# Room round each panel for its ticks and labels, in inches: left, right, bottom, top.
_MARGINS = (0.68, 0.14, 0.5, 0.32)
_STYLE = {
    "font.size": 9, "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"], "text.parse_math": False,
    "axes.titlesize": 10, "axes.titleweight": "bold", "axes.titlelocation": "left", "axes.titley": 1.0,
    "axes.edgecolor": "#7a808a", "axes.linewidth": 0.7, "axes.grid": True, "axes.axisbelow": True,
    "axes.formatter.useoffset": False, "axes.prop_cycle": f"cycler('color', {list(PALETTE)})",
    "grid.color": GRID_COLOUR, "grid.linewidth": 0.6, "lines.linewidth": 1.4, "lines.markersize": 3.5,
    "xtick.labelsize": 8, "ytick.labelsize": 8, "xtick.bottom": False, "ytick.left": False,
    "xtick.major.size": 0, "ytick.major.size": 0, "xtick.minor.size": 0, "ytick.minor.size": 0,
    "legend.fontsize": 8, "legend.framealpha": 0.85, "legend.edgecolor": "none",
    "svg.fonttype": "none", "svg.hashsalt": "extractor", "pdf.fonttype": 42,
}  # fmt: skip
# No dates, so that the same result gives the same bytes.
_METADATA: dict[str, Any] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
    "png": {},
}
# matplotlib keeps its settings in one global, which each figure borrows and gives back.
_SETTINGS_LOCK = threading.RLock()


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Our look, whatever the user's own settings. Put `@styled()` on each function that draws."""
    with _SETTINGS_LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.6, width: float = PAGE_WIDTH, count: int | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its first `count` axes, row by row. `height` is that of one row, in inches."""
    figure = Figure(figsize=(width, rows * height))
    total = rows * columns if count is None else count
    axes = []
    for row in range(rows):
        axes += panel_row(figure, (rows - 1 - row) * height, height, columns, max(total - row * columns, 0))
    return figure, axes


def panel_row(
    figure: Figure,
    floor: float,
    height: float,
    columns: int,
    count: int | None = None,
    margins: tuple[float, float, float, float] = _MARGINS,
) -> list[Axes]:
    """Axes side by side, in a strip that begins `floor` inches above the figure's lower edge."""
    left, right, bottom, top = margins
    cell = figure.get_figwidth() / columns
    size = cell - left - right, height - bottom - top
    row = [axes_at(figure, index * cell + left, floor + bottom, *size) for index in range(columns)[:count]]
    for axes in row:
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    return row


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes placed in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def prefixed_unit(values: ArrayLike, unit: str) -> tuple[float, str]:
    """The divisor and the unit that suit these values: (1e9, 'GHz')."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = float(sizes[np.isfinite(sizes)].max(initial=0.0)) or 1.0
    scale = 10.0 ** (3 * math.floor(math.log10(largest) / 3 + 1e-9))
    number, _, prefixed = format_quantity(scale, unit, 1).partition(" ")
    return (scale, prefixed) if number == "1" else (1.0, format_quantity(0.0, unit)[1:].strip())


def frequency_axis(axes: Axes, frequency: FloatArray, log: bool = False) -> float:
    """Label and limit the x axis for these frequencies in Hz. Divide them by the result to plot them."""
    scale, unit = prefixed_unit(frequency, "Hz")
    axes.set_xlabel(f"Frequency ({unit})")
    shown = frequency[frequency > 0] if log else frequency
    if len(shown) and shown.min() < shown.max():
        if log:
            log_axis(axes, "x", shown.max() / shown.min())
        from_zero = not log and shown.min() < shown.max() / 10
        axes.set_xlim(0 if from_zero else shown.min() / scale, shown.max() / scale)
    return scale


def log_axis(axes: Axes, which: str, ratio: float = 100.0) -> None:
    """Make the 'x' or 'y' axis logarithmic with plain numbers; `ratio` is about that of its ends."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    steps = (1.0,) if ratio > 2000 else (1.0, 3.0) if ratio > 60 else (1.0, 2.0, 5.0)
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12) if ratio > 6 else ticker.MaxNLocator(5))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def thinned(values: NDArray, limit: int = MAX_POINTS) -> IntArray:
    """Indices of about `limit` points that keep a curve's ends, peaks and dips."""
    if len(values) <= limit:
        return np.arange(len(values))
    size = math.ceil(2 * len(values) / limit)
    heights = np.nan_to_num(np.abs(values) if np.iscomplexobj(values) else values)
    blocks = np.pad(heights, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(blocks))
    chosen = np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(values) - 1]
    return np.unique(np.minimum(chosen, len(values) - 1))


def plain_label(text: str) -> str:
    """Users' text for a plot: one line, without control codes. Dollar signs are never read as formulas."""
    return "".join(character if character.isprintable() else " " for character in text)


@styled()
def picture_bytes(figure: Figure, format: str) -> bytes:
    """The figure as a file of one of PICTURE_FORMATS."""
    if format not in PICTURE_FORMATS:
        raise InputError(f"{format!r} is no picture format; there are {', '.join(PICTURE_FORMATS)}.")
    stream = io.BytesIO()
    figure.savefig(stream, format=format, dpi=_PNG_DPI, metadata=_METADATA[format])
    return stream.getvalue()
