"""A diode in words and table cells: the same in the terminal and on a page."""

import math

import numpy as np

from extractor.arrays import FloatArray
from extractor.circuit.varactor import Varactor
from extractor.circuit.varactor_bias import bias_figures, falling_end, tuning_start, voltage_range
from extractor.report.model_text import Row, band_text, interval_text, percent
from extractor.units import format_quantity

_BIAS_ROWS = 12
_BIAS_COLUMNS = {
    "C": ("C", "F"), "tuning_ratio": ("Tuning ratio", ""), "fc": ("Cut-off", "Hz"),
    "Q_50MHz": ("Q at 50 MHz", ""), "Q_1GHz": ("Q at 1 GHz", ""),
}  # fmt: skip
_MOUNTS = {"one-port": "as a one-port", "series": "in series", "shunt": "in shunt"}


def title(diode: Varactor) -> str:
    sources = diode.record.sources if diode.record else ()
    more = f" and {len(sources) - 1} more" if len(sources) > 1 else ""
    return f"Varactor from {sources[0].name}{more}" if sources else "Varactor"


def origin(diode: Varactor) -> str:
    """'Junction law; in series; 7 points from 0 V to 15 V in reverse; 200 MHz to 8.00 GHz'."""
    form = f"Table of {len(diode.table)} rows" if diode.table else "Junction law"
    if not (record := diode.record):
        return f"{form}; values as given, not fitted"
    low, high = record.voltage.min(), record.voltage.max()
    span = f"{len(record.voltage):,} points from {low:g} V to {high:g} V in reverse"
    parts = [form, _MOUNTS.get(record.connection, "C-V curve"), span]
    return "; ".join([*parts, band_text(record.band)] if record.band else parts)


def parameter_rows(diode: Varactor) -> list[Row]:
    rows: list[Row] = []
    for name, p in diode.parameters.items():
        if math.isnan(p.value):
            rows += [(name, "unknown", "", "undetermined", p.description)] if name in diode.unknown else []
        else:
            interval = "" if p.status == "fixed" else interval_text(p.interval, p.unit)
            rows.append((name, format_quantity(p.value, p.unit, 4), interval, p.status, p.description))
    return rows + [(name, format_quantity(v, unit, 4), "", "fixed", "given") for name, v, unit in diode.given]


def bias_table(diode: Varactor) -> tuple[list[str], list[Row], str]:
    """Columns, rows and alignment. Figures that rest on an unknown Rs are left out."""
    voltage = _shown_voltages(diode)
    figures = {
        n: v for n, v in bias_figures(diode, voltage).items() if n in _BIAS_COLUMNS and np.isfinite(v).all()
    }
    rows: list[Row] = [
        (f"{v:.4g} V", *(format_quantity(figures[name][row], _BIAS_COLUMNS[name][1]) for name in figures))
        for row, v in enumerate(voltage)
    ]
    return ["Reverse bias", *(_BIAS_COLUMNS[name][0] for name in figures)], rows, "r" * (1 + len(figures))


def headlines(diode: Varactor) -> dict[str, str]:
    first, last = tuning_start(diode), voltage_range(diode)[1]
    if diode.table:
        last = diode.table[falling_end(np.array(diode.table)[:, 1])][0]
    figures = bias_figures(diode, np.array([first, last]))
    tiles = {}
    if record := diode.record:
        tiles = {"Verdict": record.summary.verdict, "Error": percent(record.summary.error)}
    tiles[f"C at {first:.3g} V"] = format_quantity(figures["C"][0], "F")
    tiles[f"Tuning ratio to {last:.3g} V"] = format_quantity(figures["tuning_ratio"][1])
    if diode.Rs:
        tiles[f"Cut-off at {last:.3g} V"] = format_quantity(figures["fc"][1], "Hz")
    return tiles


def law_sentence(diode: Varactor) -> str:
    if not diode.record:
        return ""
    which = (
        "best junction law misses the capacitance by" if diode.table else "law follows the capacitance within"
    )
    return f"The {which} {percent(diode.record.law_error)} RMS."


def _shown_voltages(diode: Varactor) -> FloatArray:
    """The measured ones if they are few, or else round ones."""
    if diode.record and 1 < len(measured := np.unique(diode.record.voltage)) <= _BIAS_ROWS:
        return measured
    low, high = voltage_range(diode)
    decade = 10.0 ** np.floor(np.log10((high - low) / _BIAS_ROWS))
    step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / (decade * factor) < _BIAS_ROWS)
    rounded = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return np.unique(np.round(np.r_[low, rounded, high], 9) + 0.0)
