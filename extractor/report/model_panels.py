"""Single panels of model over measurement. Each draws on the axes that it is given."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from extractor.arrays import ComplexArray, FloatArray
from extractor.network.measurement import NoiseParameters
from extractor.network.twoport import h21, max_gain, mu_factor, rollett_k, unilateral_gain
from extractor.report.curves import Curves, decibels, spread_of
from extractor.report.figures import (
    GRID_COLOUR,
    MEASURED_COLOUR,
    MODEL_COLOUR,
    PALETTE,
    frequency_axis,
    thinned,
)
from extractor.report.smith import smith_chart
from extractor.units import format_quantity

Entry = tuple[int, int]

# More measured points than this would merge into a blot, so they are drawn as a broad line.
_MOST_MARKERS = 120
# K grows without limit where S12 vanishes; what matters happens near 1.
_HIGHEST_STABILITY = 4.0
_BAND_OPACITY = 0.2
# A lossless circuit's flat curve would otherwise be magnified into its rounding errors.
_LEAST_DB_SPAN = 0.1


def smith_panel(axes: Axes, curves: Curves, entry: Entry) -> None:
    model = curves.s[:, *entry]
    measured = curves.shown.s[:, *entry] if curves.shown else None
    _locus(axes, curves.frequency, model, measured)
    axes.set_title(_name(entry))
    axes.legend(loc="upper right", bbox_to_anchor=(1.12, 1.08), frameon=False)


def magnitude_panel(axes: Axes, curves: Curves, entry: Entry) -> None:
    scale = _frequency_axis(axes, curves, curves.logarithmic)
    _quantity(axes, curves, scale, lambda s: decibels(np.abs(s[..., *entry]) ** 2))
    low, high = axes.get_ylim()
    if high - low < _LEAST_DB_SPAN:
        axes.set_ylim((low + high - _LEAST_DB_SPAN) / 2, (low + high + _LEAST_DB_SPAN) / 2)
    axes.set_title(f"|{_name(entry)}| (dB)")
    if entry == (0, 0):
        axes.legend()


def phase_panel(axes: Axes, curves: Curves, entry: Entry) -> None:
    """Unwrapped; each measured point is put on the turn nearest to the model's."""
    scale = _frequency_axis(axes, curves, curves.logarithmic)
    phase = np.unwrap(np.angle(curves.s[:, *entry], deg=True), period=360)

    def near(reference: FloatArray, s: ComplexArray) -> FloatArray:
        return reference + (np.angle(s[..., *entry], deg=True) - reference + 180) % 360 - 180

    if data := curves.shown:
        reference = np.interp(data.frequency, curves.frequency, phase)
        _measured(axes, data.frequency / scale, near(reference, data.s))
    _modelled(axes, curves.frequency / scale, phase, curves.spread(lambda s: near(phase, s)))
    axes.set_title(f"Phase of {_name(entry)} (°)")


def residual_panel(axes: Axes, curves: Curves, entry: Entry) -> None:
    """|model - measured| over the RMS of the measured |S|: its own RMS is the error of that S-parameter."""
    data = curves.shown
    assert data is not None
    scale = _frequency_axis(axes, curves, curves.logarithmic)
    size = np.sqrt(np.mean(np.abs(data.s[:, *entry]) ** 2)) / 100 or np.nan
    misfit = np.abs(curves.s_at_measured[:, *entry] - data.s[:, *entry]) / size
    if curves.has_spread:
        reach = np.percentile(np.abs(curves.sampled_s - curves.s)[..., *entry], 95, axis=0) / size
        _band(axes, curves.frequency / scale, np.array([0 * reach, reach]), MODEL_COLOUR)
    keep = thinned(misfit)
    marker = "." if len(misfit) <= _MOST_MARKERS / 4 else ""
    axes.plot(data.frequency[keep] / scale, misfit[keep], color=MEASURED_COLOUR, linewidth=0.9, marker=marker)
    axes.set_ylim(bottom=0)
    axes.set_title(f"{_name(entry)} residual (%)")
    if np.isfinite(size):
        note = f"RMS {np.sqrt(np.mean(misfit**2)):.2f} %"
        axes.text(0.5, 0.96, note, transform=axes.transAxes, ha="center", va="top", fontsize=8)
        # The misfit is the subject: a far wider band may run off the top.
        axes.set_ylim(top=1.12 * min(axes.get_ylim()[1], 2 * misfit.max() or np.inf))


def gain_panel(axes: Axes, curves: Curves) -> None:
    scale = _frequency_axis(axes, curves, log=True)
    gains: dict[str, Callable[[ComplexArray], FloatArray]] = {
        "MAG or MSG": lambda s: decibels(max_gain(s)),
        "|h21|²": lambda s: decibels(np.abs(h21(s)) ** 2),
        "Mason's U": lambda s: decibels(unilateral_gain(s)),
        "|S21|²": lambda s: decibels(np.abs(s[..., 1, 0]) ** 2),
    }
    for (label, gain), colour in zip(gains.items(), PALETTE, strict=False):
        _quantity(axes, curves, scale, gain, colour, label)
    axes.set_title("Gain (dB)")
    axes.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1.4)
    low, high = axes.get_ylim()
    axes.set_ylim(top=high + 0.08 * (high - low))


def stability_panel(axes: Axes, curves: Curves) -> None:
    scale = _frequency_axis(axes, curves, curves.logarithmic)
    _quantity(axes, curves, scale, rollett_k, PALETTE[0], "Rollett's K")
    _quantity(axes, curves, scale, mu_factor, PALETTE[1], "µ (above 1: stable with any load)")
    axes.axhline(1, color=MEASURED_COLOUR, linewidth=0.8, linestyle="--")
    low, high = axes.get_ylim()
    axes.set_ylim(max(min(low, 0), -_HIGHEST_STABILITY), min(max(high, 1.2), _HIGHEST_STABILITY))
    axes.set_title("Stability")
    axes.legend()


def noise_figure_panel(axes: Axes, curves: Curves) -> None:
    scale = _frequency_axis(axes, curves)
    _noise_quantity(axes, curves, scale, lambda noise: noise.nf_min_db, PALETTE[0], "NFmin")
    _noise_quantity(axes, curves, scale, lambda noise: noise.figure_db(), PALETTE[1], "from 50 Ω")
    axes.set_ylim(bottom=0)
    axes.set_title(f"Noise figure (dB){_caveat(curves)}")
    axes.legend(loc="upper left")


def noise_resistance_panel(axes: Axes, curves: Curves) -> None:
    _noise_quantity(axes, curves, _frequency_axis(axes, curves), lambda noise: noise.rn)
    axes.set_ylim(bottom=0)
    axes.set_title(f"Rn (Ω){_caveat(curves)}")
    axes.legend()


def optimum_source_panel(axes: Axes, curves: Curves) -> None:
    measured = curves.shown.noise.gamma_opt if curves.shown and curves.shown.noise else None
    _locus(axes, curves.noise.frequency, curves.noise.gamma_opt, measured)
    axes.set_title(f"Γopt{_caveat(curves)}")


def _frequency_axis(axes: Axes, curves: Curves, log: bool = False) -> float:
    """Grey outside the fitted band, where the model extrapolates."""
    scale = frequency_axis(axes, curves.frequency, log)
    first, last = curves.frequency[[0, -1]]
    low, high = curves.model.band or (first, last)
    for start, end in ((first, low), (high, last)):
        if start < end:
            axes.axvspan(start / scale, end / scale, color=GRID_COLOUR, alpha=0.4, linewidth=0, zorder=0)
    return scale


def _quantity(
    axes: Axes,
    curves: Curves,
    scale: float,
    quantity: Callable[[ComplexArray], FloatArray],
    colour: str = "",
    label: str = "",
) -> None:
    if data := curves.shown:
        _measured(axes, data.frequency / scale, quantity(data.s), colour)
    _modelled(axes, curves.frequency / scale, quantity(curves.s), curves.spread(quantity), colour, label)


def _noise_quantity(
    axes: Axes,
    curves: Curves,
    scale: float,
    quantity: Callable[[NoiseParameters], FloatArray],
    colour: str = "",
    label: str = "",
) -> None:
    if measured := curves.shown and curves.shown.noise:
        _measured(axes, measured.frequency / scale, quantity(measured), colour)
    spread = spread_of(np.array([quantity(noise) for noise in curves.sampled_noise]))
    _modelled(axes, curves.noise.frequency / scale, quantity(curves.noise), spread, colour, label)


def _measured(
    axes: Axes, x: FloatArray, y: FloatArray, colour: str = "", keep: NDArray | None = None
) -> None:
    """In a `colour` of its own it goes unlabelled: the model's curve of that colour names it."""
    look = {"color": colour or MEASURED_COLOUR, "label": "" if colour else "measured"}
    if len(x) <= _MOST_MARKERS:
        axes.plot(x, y, "o", markerfacecolor="none", markeredgewidth=0.6, alpha=0.8, **look)  # type: ignore[arg-type]
    else:
        keep = thinned(y) if keep is None else keep
        axes.plot(x[keep], y[keep], linewidth=3.2, alpha=0.33, **look)  # type: ignore[arg-type]


def _modelled(
    axes: Axes, x: FloatArray, y: FloatArray, spread: FloatArray | None, colour: str = "", label: str = ""
) -> None:
    axes.plot(x, y, color=colour or MODEL_COLOUR, label=label or "model", marker="." if len(x) == 1 else "")
    if spread is not None:
        _band(axes, x, spread, colour or MODEL_COLOUR)


def _band(axes: Axes, x: FloatArray, edges: FloatArray, colour: str) -> None:
    axes.fill_between(x, edges[0], edges[1], color=colour, alpha=_BAND_OPACITY, linewidth=0)


def _locus(axes: Axes, frequency: FloatArray, model: ComplexArray, measured: ComplexArray | None) -> None:
    sizes = np.abs(model if measured is None else np.r_[model, measured])
    smith_chart(axes, sizes[np.isfinite(sizes)].max(initial=1.0))
    if measured is not None:
        _measured(axes, measured.real, measured.imag, keep=thinned(measured))
    _modelled(axes, model.real, model.imag, None)
    finite = np.flatnonzero(np.isfinite(model))
    for end, inner in (
        zip(finite[[0, -1]], finite[[len(finite) // 8, -1 - len(finite) // 8]], strict=True)
        if len(finite)
        else ()
    ):
        _mark_end(axes, model[end], model[inner], frequency[end])


def _mark_end(axes: Axes, end: complex, inner: complex, frequency: float) -> None:
    """The label lies beyond the curve's end, but towards the centre if the end is near the rim."""
    direction = np.exp(1j * np.angle(end - inner))
    if abs(end + 0.2 * direction) > 0.85:
        direction = np.exp(1j * np.angle(direction - 1.5 * end))
    axes.annotate(
        format_quantity(frequency, "Hz"),
        (end.real, end.imag),
        (7 * direction.real, 7 * direction.imag),
        textcoords="offset points",
        ha="left" if direction.real > 0.4 else "right" if direction.real < -0.4 else "center",
        va="bottom" if direction.imag > 0.4 else "top" if direction.imag < -0.4 else "center",
        fontsize=7.5,
        color=MODEL_COLOUR,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8},
    )


def _name(entry: Entry) -> str:
    return f"S{entry[0] + 1}{entry[1] + 1}"


def _caveat(curves: Curves) -> str:
    return "" if curves.model.noise_verified else ", unverified"
