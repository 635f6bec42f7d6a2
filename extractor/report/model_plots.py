"""A model's pictures by name: those of its report, and of `extractor plot`."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extractor.circuit.model import Model
from extractor.report import model_panels as draw
from extractor.report.curves import Curves
from extractor.report.figures import PAGE_WIDTH, panel_row, panels, plain_label, styled
from extractor.report.model_text import amplifies, origin, percent
from extractor.report.schematic import schematic_figure
from extractor.report.trust import trust_figure

Panel = Callable[[Axes, Curves], None]

_ENTRIES = ((0, 0), (1, 0), (0, 1), (1, 1))
# Inches.
_ROW, _TALL_ROW, _SMITH_ROW, _HEADING = 2.4, 3.2, 4.6, 0.6


@styled()
def model_figure(name: str, model: Model, curves: Curves | None) -> Figure | None:
    """The picture of that name, or None if this model has nothing to show in it."""
    if name == "schematic":
        return schematic_figure(model)
    if name == "intervals":
        return trust_figure(model)
    if curves is None:
        return None
    if name == "overview":
        return _overview(curves)
    chosen, columns, height = _layout(name, curves)
    return _figure(chosen, curves, columns, height) if chosen else None


def _layout(name: str, curves: Curves) -> tuple[list[Panel], int, float]:
    """The panels, how many stand in a row, and the row's height."""
    entries = _ENTRIES[: curves.model.netlist.ports**2]
    active = amplifies(curves.model)

    def each(panel: Callable[..., None], among: Sequence[draw.Entry] = entries) -> list[Panel]:
        return [partial(panel, entry=entry) for entry in among]

    noise: list[Panel] = [draw.noise_figure_panel, draw.noise_resistance_panel, draw.optimum_source_panel]
    return {
        "smith": (each(draw.smith_panel, entries[::3]), len(entries[::3]), _SMITH_ROW),
        "s-parameters": (each(draw.magnitude_panel) + each(draw.phase_panel), max(len(entries), 2), _ROW),
        "residuals": (each(draw.residual_panel) if curves.shown else [], len(entries), _ROW),
        "gain": ([draw.gain_panel, draw.stability_panel] if active else [], 2, _TALL_ROW),
        "noise": (noise if active else [], 3, _TALL_ROW),
    }[name]


def _figure(chosen: Sequence[Panel], curves: Curves, columns: int, height: float) -> Figure:
    width = PAGE_WIDTH if columns > 1 else PAGE_WIDTH / 2
    figure, all_axes = panels(-(-len(chosen) // columns), columns, height, width, len(chosen))
    for panel, axes in zip(chosen, all_axes, strict=True):
        panel(axes, curves)
    return figure


def _overview(curves: Curves) -> Figure:
    """One sheet for a slide: Smith charts, magnitudes and phases, under a line that says what they are."""
    smith, (lower, columns, _) = _layout("smith", curves)[0], _layout("s-parameters", curves)
    rows = len(lower) // columns
    figure = Figure(figsize=(PAGE_WIDTH, _HEADING + _SMITH_ROW + rows * _ROW))
    all_axes = panel_row(figure, rows * _ROW, _SMITH_ROW, len(smith))
    for row in reversed(range(rows)):
        all_axes += panel_row(figure, row * _ROW, _ROW, columns)
    for panel, axes in zip([*smith, *lower], all_axes, strict=True):
        panel(axes, curves)
    model, data = curves.model, curves.measurement
    detail = origin(model)
    if model.summary and data is model.measurement:
        detail += f"; error {percent(model.summary.error)}, {model.summary.verdict}"
    heading = f"Model over {data.name}" if data else "Model"
    top = figure.get_figheight()
    for text, drop, look in ((heading, 0.3, {"size": 12, "weight": "bold"}), (detail, 0.52, {})):
        figure.text(0.02, 1 - drop / top, plain_label(text), look)
    return figure
