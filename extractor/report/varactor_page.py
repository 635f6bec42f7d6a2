"""report.html of a diode."""

from extractor.circuit.varactor import Varactor
from extractor.report import varactor_text
from extractor.report.model_text import PARAMETER_COLUMNS
from extractor.report.page import render_page
from extractor.report.varactor_plots import varactor_figure


def varactor_report(diode: Varactor, notebook: bool = False) -> str:
    return render_page(
        "varactor.html",
        varactor_text.title(diode),
        notebook,
        diode=diode,
        summary=diode.record.summary if diode.record else None,
        text=varactor_text,
        parameter_columns=PARAMETER_COLUMNS,
        pictures={name: varactor_figure(name, diode) for name in ("schematic", "overview", "smith")},
    )
