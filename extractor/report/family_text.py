"""A family in words and table cells: the same in the terminal and on a page."""

from collections import Counter
from dataclasses import replace

import numpy as np

from extractor.circuit.family import Family, Member
from extractor.circuit.model import Model
from extractor.circuit.summary import Estimate
from extractor.network.bias import format_bias, format_bias_value
from extractor.report import model_text
from extractor.report.model_text import Row, percent
from extractor.units import format_quantity

# The terminal has room for this many of the chip's values beside the bias; these first, if the chip has them.
_SHOWN_VALUES = 4
_LEADING = ("gm", "C_pi", "Cgs", "C_e", "Cgd", "C_c", "Rds", "r_b", "beta")
# A remark on more biases than this gives their count, not their numbers.
_MOST_LISTED = 12


def origin(family: Family) -> str:
    """'Topology bjt; 18 biases, 2 of them cold; 10 MHz to 10 GHz'."""
    cold, bands = sum(member.cold for member in family.members), [m.band for m in family.models if m.band]
    count = f"{len(family.members)} bias{'es' * (len(family.members) > 1)}" + (
        f", {cold} of them cold" if cold else ""
    )
    band = model_text.band_text((min(b[0] for b in bands), max(b[1] for b in bands))) if bands else ""
    return "; ".join(filter(None, [f"Topology {family._typical.model.topology}", count, band]))


def errors(family: Family) -> list[float]:
    return [model.summary.error for model in family.models if model.summary] or [np.nan]


def verdict(family: Family) -> tuple[str, str]:
    """That of the worst bias, and a sentence on all of them."""
    counts = Counter(model.summary.verdict for model in family.models if model.summary)
    words = [word for word in ("good", "fair", "poor") if counts[word]]
    spread = (
        f"Median error {percent(float(np.median(errors(family))))}, largest {percent(max(errors(family)))}"
    )
    return (words or ["poor"])[-1], f"{spread}; {', '.join(f'{counts[word]} {word}' for word in words)}."


def shared_rows(family: Family) -> list[Row]:
    model = family._typical.model
    kept = {name: p for name, p in model.parameters.items() if name in family.shared or p.status == "fixed"}
    return model_text.parameter_rows(
        replace(model, parameters=kept, netlist=replace(model.netlist, parameters=()))
    )


def shared_combination_rows(family: Family) -> list[Row]:
    model = family._typical.model
    if model.summary is None:
        return []
    kept = tuple(
        c
        for c in model.summary.combinations
        if {t.removeprefix("50Ω·") for t in c.formula.split("+")} <= set(family.shared)
    )
    return model_text.combination_rows(replace(model, summary=replace(model.summary, combinations=kept)))


def own_values(family: Family, member: Member) -> dict[str, Estimate]:
    return {
        n: p for n, p in member.model.parameters.items() if n not in family.shared and p.status != "fixed"
    }


def bias_table(family: Family, values: int | None = _SHOWN_VALUES) -> tuple[list[str], list[list[str]], str]:
    """Columns, a row for each bias, and their alignment; with at most so many of the chip's `values`."""
    members = family.members
    places = list(dict.fromkeys(name for member in members for name in member.place))
    told_apart = len({format_bias(member.place) for member in members}) == len(members)
    speeds = [name for name in ("fT", "fmax") if any(name in member.speeds for member in members)]
    own = dict.fromkeys(n for member in (family._typical, *members) for n in own_values(family, member))
    names = list(own) if values is None else sorted(own, key=lambda n: (*_LEADING, n).index(n))[:values]
    rows = []
    for number, member in enumerate(members, 1):
        summary, place = member.model.summary, member.place
        found = {**member.speeds, **member.model.parameters}
        rows.append([
            str(number),
            *([] if told_apart else [member.model.source.name if member.model.source else ""]),
            *(format_bias_value(name, place[name]) if name in place else "" for name in places),
            percent(summary.error) if summary else "", summary.verdict if summary else "",
            *(format_quantity(found[n].value, found[n].unit) if n in found else "" for n in speeds + names),
            ", ".join(["cold"] * member.cold + ["does not belong"] * bool(member.left_out)),
        ])  # fmt: skip
    columns = ["Sweep", *([] if told_apart else ["File"]), *places, "Error", "Verdict", *speeds, *names, ""]
    return columns, rows, "".join("l" if name in ("File", "Verdict", "") else "r" for name in columns)


def warnings(family: Family) -> list[str]:
    """The family's own, the poor fits in one sentence, and what else any bias warns of, each once."""
    poor = [
        n for n, model in enumerate(family.models, 1) if model.summary and model.summary.verdict == "poor"
    ]
    worst = max((family.models[n - 1].summary for n in poor), key=lambda s: s.error if s else 0, default=None)
    found = (
        [f"{_which(poor, family)}the fit is poor, so values and intervals mean little. {worst.reason}"]
        if worst
        else []
    )
    covered = ("The fit is poor", "This bias does not belong")
    rest = _gathered(family, "warnings", covered)
    return [*family.warnings, *(text[0].upper() + text[1:] for text in found), *rest]


def notes(family: Family) -> list[str]:
    return [*family.notes, *_gathered(family, "notes", family.notes), *filter(None, [noise_sentence(family)])]


def advice(family: Family) -> list[str]:
    summary = family._typical.model.summary
    return list(summary.advice) if summary else []


def noise_sentence(family: Family) -> str:
    fitted = [model.summary for model in family.models if model.summary and model.noise_verified]
    if not fitted:
        return model_text.noise_sentence(family._typical.model)
    deviations = {
        name: float(np.median([s.noise_errors[name] for s in fitted if name in s.noise_errors]))
        for name in fitted[0].noise_errors
    }
    model: Model = replace(family._typical.model, summary=replace(fitted[0], noise_errors=deviations))
    others = sum(not member.cold for member in family.members) - len(fitted)
    sentence = model_text.noise_sentence(model).replace(
        "RMS deviation", "RMS deviation (median of the biases)"
    )
    return sentence + (
        f" At the {others} without measured noise it is an unverified prediction." if others > 0 else ""
    )


def _gathered(family: Family, field: str, covered: tuple[str, ...]) -> list[str]:
    """Sentences that differ only in their figures are given once, by their first bias."""
    found: dict[str, tuple[str, list[int]]] = {}
    for number, model in enumerate(family.models, 1):
        for text in getattr(model.summary, field, ()):
            if not text.startswith(covered):
                found.setdefault("".join(c for c in text if c.isalpha())[:40], (text, []))[1].append(number)
    return [_which(numbers, family) + text for text, numbers in found.values()]


def _which(numbers: list[int], family: Family) -> str:
    if len(numbers) == len(family.members):
        return ""
    if len(numbers) > _MOST_LISTED:
        return f"At {len(numbers)} biases, the first being {numbers[0]}: "
    return f"Bias{'es' * (len(numbers) > 1)} {', '.join(map(str, numbers))}: "
