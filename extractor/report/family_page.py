"""report.html of a family."""

import numpy as np

from extractor.circuit.family import Family
from extractor.circuit.netlist_text import netlist_text
from extractor.network.bias import format_bias
from extractor.report import family_text, model_text
from extractor.report.curves import curves_of
from extractor.report.family_plots import summary_figure, sweeps_of, values_figure
from extractor.report.model_plots import model_figure
from extractor.report.page import render_page
from extractor.report.schematic_plan import plan_schematic


def family_report(family: Family, notebook: bool = False) -> str:
    """A notebook gets the tables and the plots against bias, without the closer look at two of the biases."""
    typical, errors = family._typical, family_text.errors(family)
    model, (verdict, reason) = typical.model, family_text.verdict(family)
    sound = [member for member in family.members if member.model.summary and not member.left_out]
    worst = max(sound, key=lambda member: member.model.summary.error, default=typical)  # type: ignore[union-attr]
    closer = {"a typical bias": typical} | (
        {"the bias that fits worst": worst} if worst is not typical else {}
    )
    active, cold = sweeps_of(family, False), sweeps_of(family, True)
    tiles = {
        "Worst verdict": verdict,
        "Biases": str(len(family.members)),
        "Median error": model_text.percent(float(np.median(errors))),
        "Largest error": model_text.percent(max(errors)),
        "Shared values": str(len(family.shared)),
        "Do not belong": str(sum(bool(member.left_out) for member in family.members)),
    }
    files = list(dict.fromkeys(each.source.name for each in family.models if each.source))
    subject = (
        files[0] if len(files) == 1 else f"{files[0]} and {len(files) - 1} more" if files else "one device"
    )
    return render_page(
        "family.html",
        f"Bias family of {subject}",
        notebook,
        family=family,
        model=model,
        text=family_text,
        model_text=model_text,
        tiles=tiles.items(),
        reason=reason,
        summaries=[summary_figure(sweep) for sweep in active],
        values=[figure for sweep in active if (figure := values_figure(family, sweep))],
        cold_values=[figure for sweep in cold if (figure := values_figure(family, sweep, with_summary=True))],
        schematic=model_figure("schematic", model, None),
        undrawn=[model_text.element_row(model, element) for element in plan_schematic(model.netlist).undrawn],
        typical_place=format_bias(typical.place) or f"sweep {family.members.index(typical) + 1}",
        closer=[
            (words, family.members.index(member) + 1, format_bias(member.place), member.model, figure)
            for words, member in ({} if notebook else closer).items()
            if (figure := model_figure("s-parameters", member.model, curves_of(member.model)))
        ],
        netlist=netlist_text(model.netlist),
    )
