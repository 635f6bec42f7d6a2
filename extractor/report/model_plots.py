"""A model's pictures by name: those of its report, and of `extractor plot`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extractor.circuit.model import Model
from extractor.report import model_panels as draw
from extractor.report.curves import Curves
from extractor.report.figures import PAGE_WIDTH, panel_row, plain_label, styled
from extractor.report.model_text import amplifies, origin, percent
from extractor.report.schematic import schematic_figure
from extractor.report.trust import trust_figure

Panel = Callable[[Axes, Curves], None]

_ENTRIES = ((0, 0), (1, 0), (0, 1), (1, 1))
# In inches, as are the heights of rows.
_HEADING = 0.6


@dataclass(frozen=True)
class _Row:
    """`margins` are left, right, bottom and top."""

    panels: Sequence[Panel]
    height: float = 2.4
    margins: tuple[float, float, float, float] = (0.52, 0.14, 0.5, 0.32)


@styled()
def model_figure(name: str, model: Model, curves: Curves | None) -> Figure | None:
    """The picture of that name, or None if this model has nothing to show in it."""
    if name == "schematic":
        return schematic_figure(model)
    if name == "intervals":
        return trust_figure(model)
    if curves is None or not (rows := _rows(curves)[name]):
        return None
    floor = sum(row.height for row in rows)
    figure = Figure(figsize=(PAGE_WIDTH, floor + (_HEADING if name == "overview" else 0)))
    for row in rows:
        floor -= row.height
        all_axes = panel_row(figure, floor, row.height, len(row.panels), margins=row.margins)
        for panel, axes in zip(row.panels, all_axes, strict=True):
            panel(axes, curves)
    if name == "overview":
        _write_heading(figure, curves)
    return figure


def _rows(curves: Curves) -> dict[str, list[_Row]]:
    entries = _ENTRIES[: curves.model.netlist.ports**2]
    active = amplifies(curves.model)

    def each(panel: Callable[..., None], among: Sequence[draw.Entry] = entries) -> list[Panel]:
        return [partial(panel, entry=entry) for entry in among]

    smith = [_Row(each(draw.smith_panel, entries[::3]), 4.5, (0.1, 0.1, 0.02, 0.32))]
    magnitude, phase = each(draw.magnitude_panel), each(draw.phase_panel)
    s = [_Row(magnitude), _Row(phase)] if len(entries) > 1 else [_Row(magnitude + phase, 3.0)]
    noise = [draw.noise_figure_panel, draw.noise_resistance_panel, draw.optimum_source_panel]
    return {
        "overview": smith + s,
        "smith": smith,
        "s-parameters": s,
        "residuals": [_Row(each(draw.residual_panel))] if curves.shown else [],
        "gain": [_Row([draw.gain_panel, draw.stability_panel], 3.3)] if active else [],
        "noise": [_Row(noise, 3.4)] if active else [],
    }


def _write_heading(figure: Figure, curves: Curves) -> None:
    """On a slide the picture stands alone, so it says what it is."""
    model, data = curves.model, curves.measurement
    detail = origin(model)
    if model.summary and data is model.measurement:
        detail += f"; error {percent(model.summary.error)}, {model.summary.verdict}"
    heading = f"Model over {data.name}" if data else "Model"
    top = figure.get_figheight()
    figure.text(0.02, 1 - 0.3 / top, plain_label(heading), size=12, weight="bold")
    figure.text(0.02, 1 - 0.52 / top, plain_label(detail))
