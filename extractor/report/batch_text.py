"""A batch in words and table cells: the same in the terminal and on its page."""

from collections import Counter
from itertools import groupby
from typing import TYPE_CHECKING

from extractor.report.model_text import Row, percent
from extractor.units import format_quantity

if TYPE_CHECKING:
    from extractor.batch.result import Batch
    from extractor.batch.statistics import Distribution, Group

DISTRIBUTION_COLUMNS = ("Name", "Median", "Spread", "Least", "Greatest", "Outliers", "Mostly")
OUTLIER_COLUMNS = ("Device", "Name", "Value", "Median", "Sigmas")
DEVICE_COLUMNS = ("Device", "Verdict", "Error", "Topology", "fT", "fmax")
# A device that differs does so in many values at once; its furthest tell the story.
_OUTLIERS_A_DEVICE = 3


def tally(batch: "Batch") -> str:
    """'12 devices: 11 good, 1 refused'."""
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in batch.counts.items() if count)
    return f"{_counted(len(batch.devices), 'device')}: {counts}"


def group_heading(group: "Group") -> str:
    return f"{_counted(group.size, 'device')} at {group.label}, topology {group.topology}"


def group_remarks(group: "Group") -> list[str]:
    remarks = []
    if group.other_topologies:
        remarks.append(
            f"{_counted(group.other_topologies, 'device')} got another circuit, so only error, fT and fmax "
            "include them. For one circuit throughout, give --model, or an earlier fit with --from."
        )
    if not group.judged:
        remarks.append("Too few of these devices share a bias for any to be called an outlier.")
    return remarks


def value_text(name: str, value: float, unit: str) -> str:
    return percent(value) if name == "error" else format_quantity(value, unit)


def distribution_rows(group: "Group", every: bool = True) -> list[Row]:
    """Unless `every`, only what the data determine."""
    return [
        _distribution_row(d) for d in group.distributions if every or d.status in ("derived", "determined")
    ]


def outlier_rows(batch: "Batch", most: int) -> tuple[list[Row], int]:
    """The rows of the `most` devices that lie furthest out, and how many devices there are in all."""
    devices = [list(found) for _, found in groupby(batch.outliers, lambda outlier: outlier.device)]
    rows: list[Row] = [
        (
            "" if place else batch.devices[o.device].name,
            o.name,
            value_text(o.name, o.value, o.unit),
            value_text(o.name, o.median, o.unit),
            f"{o.sigmas:,.0f}",
        )
        for found in sorted(devices, key=lambda found: -found[0].sigmas)[:most]
        for place, o in enumerate(found[:_OUTLIERS_A_DEVICE])
    ]
    return rows, len(devices)


def device_rows(batch: "Batch") -> list[Row]:
    rows: list[Row] = []
    for device, outcome in zip(batch.devices, batch.outcomes, strict=True):
        values = {q.name: row[0] for q, row in zip(outcome.quantities, outcome.numbers, strict=True)}
        speeds = (format_quantity(values[name], "Hz") if name in values else "" for name in ("fT", "fmax"))
        error = percent(outcome.error) if outcome.fitted else ""
        rows.append((device.name, outcome.verdict, error, outcome.topology, *speeds))
    return rows


def trouble_sentences(batch: "Batch", most: int) -> list[str]:
    troubled = batch.troubled
    sentences = [
        f"{device.name} ({outcome.verdict}): {outcome.message}" for device, outcome in troubled[:most]
    ]
    return sentences + _more(len(troubled) - most)


def warning_sentences(batch: "Batch", most: int) -> list[str]:
    """Each warning once, with the first device that has it."""
    counts = Counter(warning for outcome in batch.outcomes for warning in outcome.warnings)
    sentences = []
    for warning, count in counts.most_common(most):
        first = next(d for d, o in zip(batch.devices, batch.outcomes, strict=True) if warning in o.warnings)
        sentences.append(f"{first.name}{f' and {count - 1:,} more' if count > 1 else ''}: {warning}")
    return sentences + _more(len(counts) - most)


def _distribution_row(d: "Distribution") -> Row:
    relative = d.sigma / abs(d.median) if d.median else 1.0
    spread = format_quantity(100 * relative, "%", 2) if relative < 1 else value_text(d.name, d.sigma, d.unit)
    return (
        d.name,
        value_text(d.name, d.median, d.unit),
        f"± {spread}" if len(d.values) > 1 else "",
        *(value_text(d.name, end, d.unit) for end in (d.values.min(), d.values.max())),
        str(len(d.outlying) or ""),
        "" if d.status == "derived" else d.status,
    )


def _more(count: int) -> list[str]:
    return [f"{count:,} more are in summary.csv."] if count > 0 else []


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
