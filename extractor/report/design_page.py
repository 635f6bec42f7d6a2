"""A design's report."""

from extractor.design.result import Design
from extractor.design.rows import figure_rows, part_rows, table_rows, value_text
from extractor.report.design_charts import chart_figures
from extractor.report.design_schematic import schematic_svg
from extractor.report.page import render_page

# A designer lists its most important figures first; this many fit on one line.
_HEADLINE_FIGURES = 4


def design_report(design: Design, notebook: bool = False) -> str:
    figures = list(design.figures.values())[:_HEADLINE_FIGURES]
    return render_page(
        "design.html",
        design.title,
        notebook,
        design=design,
        headlines=[(figure.description, value_text(figure.value, figure.unit)) for figure in figures],
        schematic=schematic_svg(design),
        figures=figure_rows(design),
        components=part_rows(design),
        charts=chart_figures(design.charts),
        tables=[table_rows(table) for table in design.tables],
    )
