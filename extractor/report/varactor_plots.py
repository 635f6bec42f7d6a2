"""A diode's pictures: its figures against bias, the model over its S-parameters, and its circuit."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extractor.arrays import FloatArray
from extractor.circuit.varactor import Varactor
from extractor.circuit.varactor_bias import (
    Q_FREQUENCIES,
    bias_figures,
    bias_intervals,
    measured_impedance,
    modelled_s,
    tuning_start,
    voltage_range,
)
from extractor.circuit.varactor_record import mounted_s
from extractor.report.figures import (
    MEASURED_COLOUR,
    MODEL_COLOUR,
    STATUS_COLOURS,
    frequency_axis,
    log_axis,
    panels,
    prefixed_unit,
    styled,
    thinned,
)
from extractor.report.sheet import INK, Sheet
from extractor.report.smith import smith_chart
from extractor.report.symbols import symbol
from extractor.units import format_quantity

_CURVE_POINTS = 121
# More biases than this cannot be told apart in one panel, nor more circles along one curve.
_MOST_BIASES, _MOST_CIRCLES = 7, 60
_CIRCLES: dict[str, Any] = {"linestyle": "", "marker": "o", "markerfacecolor": "none", "markeredgewidth": 0.8}


def varactor_figure(name: str, diode: Varactor) -> Figure | None:
    """None for a picture that this diode does not have."""
    if name in ("smith", "s-parameters"):
        return _frequency_figure(diode) if diode.record and diode.record.measurements else None
    return _bias_figure(diode) if name == "overview" else _schematic(diode) if name == "schematic" else None


@styled()
def _bias_figure(diode: Varactor) -> Figure:
    record = diode.record
    low, high = voltage_range(diode)
    voltage = low + (high - low) * np.linspace(0, 1, _CURVE_POINTS) ** 2
    voltage = np.union1d(voltage, [row[0] for row in diode.table or ()])
    figures, intervals = bias_figures(diode, voltage), bias_intervals(diode, voltage)
    measured = _measured_figures(diode)
    shown = {
        "C": ("Capacitance", "F"),
        **({"error": ("Measurement's deviation", "%")} if record else {}),
        "tuning_ratio": (f"Tuning ratio, from {tuning_start(diode):.3g} V", ""),
        **({"fc": ("Cut-off frequency", "Hz"), "Q_50MHz": ("Q at 50 MHz", "")} if diode.Rs else {}),
        **({"Rs": ("Series resistance", "ohm")} if "Rs" in measured else {}),
    }
    figures |= {"error": 0 * voltage, "Rs": 0 * voltage + diode.Rs}
    columns = 2 if len(shown) in (2, 4) else 3
    figure, axes = panels(-(-len(shown) // columns), columns, 2.9, count=len(shown))
    for panel, (name, (heading, unit)) in zip(axes, shown.items(), strict=True):
        scale, label = prefixed_unit(figures[name], unit) if unit not in ("", "%") else (1.0, unit)
        if name in intervals:
            panel.fill_between(voltage, *intervals[name] / scale, color=MODEL_COLOUR, alpha=0.2, linewidth=0)
        if record and name in measured:
            rows = thinned(measured[name], 3 * _MOST_CIRCLES)
            points = record.voltage[rows], measured[name][rows] / scale
            panel.plot(*points, color=MEASURED_COLOUR, label="measured", **_CIRCLES)
        panel.plot(
            voltage, figures[name] / scale, color=MODEL_COLOUR, label="table" if diode.table else "model"
        )
        panel.set(title=heading, xlabel="Reverse voltage (V)", ylabel=label)
        if name == "Rs":
            panel.set_ylim(
                min(0.0, measured[name].min() / scale), 1.3 * max(measured[name].max(), diode.Rs) / scale
            )
    if record:
        axes[0].legend(loc="upper right")
    return figure


def _measured_figures(diode: Varactor) -> dict[str, FloatArray]:
    if not (record := diode.record):
        return {}
    found = {
        "C": record.capacitance,
        "error": 100 * (record.capacitance / diode.capacitance(record.voltage) - 1),
        "tuning_ratio": diode.capacitance(tuning_start(diode)) / record.capacitance,
    }
    if record.resistance is None:
        return found
    time = 2 * np.pi * record.resistance * (record.capacitance - diode.Cp)
    cutoff = np.divide(1, time, out=np.full(len(time), np.nan), where=time > 0)
    return found | {"Rs": record.resistance, "fc": cutoff, "Q_50MHz": cutoff / Q_FREQUENCIES["Q_50MHz"]}


@styled()
def _frequency_figure(diode: Varactor) -> Figure:
    assert diode.record is not None
    measurements = diode.record.measurements
    shown = [
        measurements[i] for i in np.unique(np.linspace(0, len(measurements) - 1, _MOST_BIASES).astype(int))
    ]
    figure, (smith, magnitude, error) = panels(1, 3, 3.6)
    smith.set_position((0.01, 0.02, 0.31, 0.88))
    smith_chart(smith)
    every = np.concatenate([measurement.frequency for measurement in measurements])
    log = every.max() > 20 * every.min()
    scale = frequency_axis(magnitude, every, log)
    frequency_axis(error, every, log)
    for measurement, colour in zip(
        shown, colormaps["viridis"](np.linspace(0, 0.88, len(shown))), strict=True
    ):
        f, voltage = measurement.frequency, measurement.bias["vr"]
        rows = np.unique(np.linspace(0, len(f) - 1, _MOST_CIRCLES).astype(int))
        fine = np.geomspace(f[0], f[-1], 300)
        seen, modelled = measured_impedance(diode, measurement)[rows], diode.impedance(fine, voltage)
        for impedance, at, look in ((seen, f[rows], _CIRCLES), (modelled, fine, {"label": f"{voltage:g} V"})):
            reflection = mounted_s(impedance, "one-port").ravel()
            smith.plot(reflection.real, reflection.imag, color=colour, **look)
            magnitude.plot(at / scale, np.abs(impedance), color=colour, **look)
        size = np.sqrt(np.mean(np.abs(measurement.s) ** 2, axis=0)) + 1e-300
        miss = np.sqrt(
            np.mean(np.abs((modelled_s(diode, measurement) - measurement.s) / size) ** 2, axis=(1, 2))
        )
        kept = thinned(miss, 200)
        error.plot(f[kept] / scale, 100 * miss[kept], color=colour, linewidth=0.9, marker="o" * (len(f) == 1))
    smith.set_title("Reflection of the diode alone", loc="center")
    _log_ohms(magnitude)
    error.set(title="Error of the S-parameters", ylabel="%", ylim=(0, None))
    return figure


def _log_ohms(axes: Axes) -> None:
    log_axis(axes, "y", axes.dataLim.y1 / max(axes.dataLim.y0, 1e-6))
    axes.set(title="Impedance, magnitude", ylabel="Ω")
    axes.legend(loc="lower left", ncols=2, handlelength=1.2, columnspacing=1.0)


@styled()
def _schematic(diode: Varactor) -> Figure:
    sheet = Sheet(26.0, origin=6.0 - 1.5j)
    anode, inner, junction, joined, cathode, below = 0j, 4 + 0j, 8 + 0j, 12 + 0j, 14 + 0j, -1.7j
    for kind, name, start, end, side in (
        ("L", "Ls", anode, inner, 1j), ("R", "Rs", inner, junction, 1j),
        ("C", "Cp", inner + below, joined + below, -1j),
    ):  # fmt: skip
        sheet.draw(symbol(kind, start, end))
        sheet.connect([start, end])
        sheet.label((start + end) / 2 + 0.42 * side, side, [(name, INK), _value(diode, name)])
    for wire in ([inner, inner + below], [joined, joined + below], [joined, cathode], [junction, joined]):
        sheet.connect(wire)
    middle = (junction + joined) / 2
    triangle = np.array([-0.35 + 0.35j, 0.2, -0.35 - 0.35j, -0.35 + 0.35j])
    plates = [np.array([x + 0.35j, x - 0.35j]) for x in (0.2, 0.38)]
    sheet.draw(middle + stroke for stroke in (triangle, *plates))
    leads = (
        [junction, middle - 0.35],
        [middle + 0.38, cathode],
        [inner, inner + below],
        [joined, joined + below],
    )
    sheet.draw(map(np.array, leads))
    text, colour = _value(diode, "Cj0")
    law = "Cj(V), a table" if diode.table else f"Cj0 / (1 + V/{diode.Vj:.3g} V)^{diode.M:.3g}"
    sheet.label(middle + 0.42j, 1j, [(law, INK), (f"{text} at 0 V", colour)])
    for point, name, side in ((anode, "anode", -1), (cathode, "cathode", 1)):
        sheet.terminal(point)
        sheet.label(point + 0.3 * side, complex(side), [(name, INK)])
    return sheet.figure(4.8)


def _value(diode: Varactor, name: str) -> tuple[str, str]:
    estimate = diode.parameters.get(name)
    colour = STATUS_COLOURS[estimate.status] if estimate else INK
    if name in diode.unknown or (estimate and np.isnan(estimate.value)):
        return "unknown" if name in diode.unknown else "within the table", colour
    return format_quantity(getattr(diode, name), {"L": "H", "R": "ohm", "C": "F"}[name[0]]), colour
