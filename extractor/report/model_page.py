"""report.html of a fitted model."""

from extractor.circuit.model import Model
from extractor.circuit.netlist_text import netlist_text
from extractor.report import model_text
from extractor.report.curves import curves_of
from extractor.report.model_plots import model_figure
from extractor.report.page import render_page
from extractor.report.schematic_plan import plan_schematic

_PICTURES = ("schematic", "smith", "s-parameters", "residuals", "gain", "noise", "intervals")


def model_report(model: Model, notebook: bool = False) -> str:
    curves = curves_of(model)
    summary = model.summary
    tiles = {}
    if summary:
        tiles = {"Verdict": summary.verdict, "Error": model_text.percent(summary.error)}
        tiles |= {f"{name} error": model_text.percent(error) for name, error in summary.errors.items()}
        tiles["Data's ripple"] = model_text.percent(summary.ripple)
    return render_page(
        "model.html",
        f"Equivalent circuit of {model.source.name}" if model.source else "Equivalent circuit",
        notebook,
        model=model,
        summary=summary,
        text=model_text,
        tiles=tiles.items(),
        pictures={name: model_figure(name, model, curves) for name in _PICTURES},
        has_spread=bool(curves and curves.has_spread),
        undrawn=[model_text.element_row(model, element) for element in plan_schematic(model.netlist).undrawn],
        netlist=netlist_text(model.netlist),
    )
