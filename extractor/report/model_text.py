"""A model in words and table cells: the same in the terminal and on a page."""

import math
from collections.abc import Mapping

from extractor.circuit.expression import expression_text
from extractor.circuit.model import Model
from extractor.circuit.netlist import GROUPS, Element
from extractor.circuit.summary import Combination, Estimate, FitSummary
from extractor.network.bias import format_bias
from extractor.network.twoport import max_oscillation_frequency, transit_frequency
from extractor.units import format_quantity

Row = tuple[str, ...] | str

PARAMETER_COLUMNS = ("Name", "Value", "95 % interval", "Status", "Description")
COMBINATION_COLUMNS = ("Combination", "Value", "Spread", "95 % interval")
ELEMENT_COLUMNS = ("Element", "Nodes", "Formula", "Value")
ELEMENT_UNITS = {"R": "ohm", "L": "H", "C": "F", "G": "S", "T": "ohm", "K": "", "N": "A²/Hz"}
_GROUP_HEADINGS = {"reference plane": "Reference plane (of the measurement, not the device)"}
# Beyond this a narrow interval shows the optimiser's rounding, not the measurement.
_MOST_DIGITS = 6


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f} %" if math.isfinite(fraction) else "unknown"


def interval_text(interval: tuple[float, float], unit: str) -> str:
    low, high = interval
    if not math.isfinite(high - low):
        if math.isfinite(low) or math.isfinite(high):
            side, end = ("above", low) if math.isfinite(low) else ("below", high)
            return f"{side} {format_quantity(end, unit)}"
        return "unbounded"
    return " to ".join(format_quantity(end, unit, _digits(interval)) for end in interval)


def band_text(band: tuple[float, float]) -> str:
    return " to ".join(format_quantity(end, "Hz") for end in band)


def origin(model: Model) -> str:
    """'Topology bjt; vce=2 V; 100 MHz to 10.0 GHz, 100 points'."""
    points = f", {len(model.measurement.frequency):,} points" if model.measurement else ""
    parts = [f"Topology {model.topology or model.netlist.name}", format_bias(model.bias)]
    return "; ".join(filter(None, [*parts, band_text(model.band) + points if model.band else ""]))


def parameter_rows(model: Model) -> list[Row]:
    """Each group's heading, then its values."""
    estimates = {
        p.name: Estimate(
            model.values[p.name], p.unit, (math.nan, math.nan), "assumed", p.group, p.description
        )
        for p in model.netlist.parameters
        if p.name not in model.parameters
    }
    estimates = {**model.parameters, **estimates}
    actions = _search_actions(model)
    rows: list[Row] = []
    for group in dict.fromkeys([*GROUPS, *(estimate.group for estimate in estimates.values())]):
        members = {name: estimate for name, estimate in estimates.items() if estimate.group == group}
        if members:
            rows.append(_GROUP_HEADINGS.get(group, group.capitalize()))
            rows += [_parameter_row(name, members[name], actions) for name in _in_reading_order(members)]
    return rows


def combination_rows(model: Model) -> list[Row]:
    return (
        [_combination_row(combination) for combination in model.summary.combinations] if model.summary else []
    )


def element_row(model: Model, element: Element) -> Row:
    value = format_quantity(model.netlist.value_of(element.value, model.values), ELEMENT_UNITS[element.kind])
    if element.delay is not None:
        value += f", delay {format_quantity(model.netlist.value_of(element.delay, model.values), 's')}"
    formula = "" if isinstance(element.value, float) else expression_text(element.value)
    return element.name, " ".join(element.nodes or element.coupled), formula, value


def change_sentences(model: Model) -> list[str]:
    sentences = []
    for change in model.summary.changes if model.summary else ():
        names = ", ".join(change.elements)
        description = change.description.removeprefix(f"{names}, ").rstrip(".")
        sentences.append(f"{change.action.capitalize()} {names}: {description}.")
    return sentences


def warning_sentences(summary: FitSummary) -> list[str]:
    """Without the verdict's reason, which is shown beside the verdict."""
    return list(filter(None, (warning.removesuffix(summary.reason).strip() for warning in summary.warnings)))


def noise_sentence(model: Model) -> str:
    """How far the noise may be trusted; empty for a circuit without gain."""
    if not amplifies(model):
        return ""
    errors = model.summary.noise_errors if model.summary else {}
    layouts = {"nf_min_db": "{:.3f} dB in NFmin", "gamma_opt": "{:.3f} in Γopt", "rn": "{:.1%} in Rn"}
    parts = [text.format(errors[key]).replace("%", " %") for key, text in layouts.items() if key in errors]
    deviation = f" RMS deviation from the measurement: {', '.join(parts)}." if parts else ""
    if model.noise_verified:
        return f"Noise was fitted too.{deviation}"
    return "Noise is unverified: a prediction, not fitted to measured noise." + (
        deviation or " It may be off by 2 dB."
    )


def speed_figures(model: Model) -> dict[str, str]:
    """fT and fmax of the model over its band, packaged as measured."""
    if not amplifies(model) or model.measurement is None:
        return {}
    frequency = model.measurement.frequency
    s = model.s(frequency)
    found = {"fT": transit_frequency(frequency, s), "fmax": max_oscillation_frequency(frequency, s)}
    return {
        name + (" (extrapolated)" if value > frequency[-1] else ""): format_quantity(value, "Hz")
        for name, value in found.items()
        if value
    }


def amplifies(model: Model) -> bool:
    return model.netlist.ports == 2 and any(element.kind == "G" for element in model.netlist.elements)


def _parameter_row(name: str, estimate: Estimate, actions: Mapping[str, str]) -> Row:
    held = estimate.status in ("fixed", "assumed")
    action = actions.get(name, "")
    return (
        name,
        format_quantity(estimate.value, estimate.unit, _digits(estimate.interval)),
        "" if held else interval_text(estimate.interval, estimate.unit),
        "removed" if action == "removed" else estimate.status,
        ("added: " if action == "added" else "") + estimate.description.removeprefix("added: "),
    )


def _combination_row(combination: Combination) -> Row:
    (low, high), value = combination.interval, combination.value
    spread = (high - low) / 2 / abs(value) if value else math.inf
    return (
        combination.formula,
        format_quantity(value, combination.unit, _digits(combination.interval)),
        f"± {format_quantity(100 * spread, '%', 2)}" if spread < 1 else "",
        interval_text(combination.interval, combination.unit),
    )


def _search_actions(model: Model) -> dict[str, str]:
    """'added' or 'removed', for each parameter that is the value of an element that the search changed."""
    changes = model.summary.changes if model.summary else ()
    actions = {name: change.action for change in changes for name in change.elements}
    return {
        name: actions[element.name]
        for element in model.netlist.elements
        if element.name in actions
        for name in ([element.delay] if element.kind == "T" else [element.value])
        if isinstance(name, str)
    }


def _in_reading_order(estimates: Mapping[str, Estimate]) -> list[str]:
    """As declared, but numbered names (L1, C10) in their series."""
    stems = [name.rstrip("0123456789") for name in estimates]
    places = {
        name: (stems.index(stem), int(name[len(stem) :] or 0))
        for name, stem in zip(estimates, stems, strict=True)
    }
    return sorted(places, key=places.__getitem__)


def _digits(interval: tuple[float, float]) -> int:
    """Three, or as many as tell the ends apart."""
    low, high = interval
    differing = (n for n in range(3, _MOST_DIGITS + 1) if f"{low:.{n}g}" != f"{high:.{n}g}")
    return next(differing, 3)
