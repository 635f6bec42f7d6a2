"""What is asked of an amplifier, checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from extractor.design.microstrip import Substrate
from extractor.design.preferred_values import SERIES
from extractor.errors import InputError
from extractor.units import format_quantity

GOALS = ("gain", "noise")
MATCHINGS = ("lumped", "lines")
MOST_STAGES = 4
# A gain counts as met within this much.
GAIN_TOLERANCE_DB = 0.3
# With less gain than this, a circuit is no amplifier.
LEAST_GAIN_DB = 0.5
# Wider bands need a distributed amplifier or DC coupling, which a ladder of blocks and chokes is not.
_WIDEST_BAND = 100.0
_FREQUENCIES = (1e4, 1e12)
# Above this, chip inductors and capacitors are too near their own resonances.
LUMPED_UP_TO = 6e9


@dataclass(frozen=True)
class Request:
    """`low` equals `high` for one frequency. The other fields are the arguments of `design_amplifier`."""

    low: float
    high: float
    goal: str
    gain_db: float | None
    input_return_loss_db: float | None
    output_return_loss_db: float | None
    noise_figure_db: float | None
    flatness_db: float | None
    stages: int
    matching: str
    min_k: float | None
    inductor_q: float | None
    capacitor_q: float | None
    series: str | None
    tolerance: float
    substrate: Substrate | None
    seed: int

    def __post_init__(self) -> None:
        check_choice("goal", self.goal, GOALS)
        check_choice("matching", self.matching, MATCHINGS)
        if self.series is not None:
            check_choice("series", self.series, tuple(SERIES))
        if self.substrate and self.matching != "lines":
            raise InputError("A substrate sizes lines, but the matching is lumped. Leave out one of the two.")
        if self.flatness_db is not None and not self.is_band:
            raise InputError("Flatness is a limit over a band. Give a band in place of the frequency.")
        for name, count, least, most in (
            ("stages", self.stages, 1, MOST_STAGES),
            ("seed", self.seed, 0, 2**63),
        ):
            if not isinstance(count, Integral) or not least <= count <= most:
                raise InputError(f"{name}: must be a whole number from {least} to {most}, not {count!r}.")
        check_range("the tolerance", self.tolerance, 0.0, 0.5, "as a fraction: 0.02 is 2 %")
        for name, value, low, high, hint in (
            ("the least K", self.min_k, 1.0, 10.0, ""),
            ("the gain", self.gain_db, LEAST_GAIN_DB, 1000.0, "in dB"),
            ("the input return loss", self.input_return_loss_db, 0.1, 60.0, "in dB, counted positive"),
            ("the output return loss", self.output_return_loss_db, 0.1, 60.0, "in dB, counted positive"),
            ("the noise figure", self.noise_figure_db, 0.0, 100.0, "in dB"),
            ("the flatness", self.flatness_db, 0.01, 20.0, "in dB either way"),
            ("the inductors' Q", self.inductor_q, 2.0, 1e4, ""),
            ("the capacitors' Q", self.capacitor_q, 2.0, 1e4, ""),
        ):
            if value is not None:
                check_range(name, value, low, high, hint)

    @property
    def is_band(self) -> bool:
        return self.high > self.low

    @property
    def centre(self) -> float:
        return math.sqrt(self.low * self.high)

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.centre

    @property
    def where(self) -> str:
        low, high = (format_quantity(end, "Hz", 4) for end in (self.low, self.high))
        return f"from {low} to {high}" if self.is_band else f"at {low}"


def band_ends(frequency: float | None, band: tuple[float, float] | None) -> tuple[float, float]:
    if (frequency is None) == (band is None):
        raise InputError("Give either a frequency or a band: --frequency 2.4GHz, or --band 1GHz:2GHz.")
    try:
        ends = [frequency, frequency] if band is None else list(band)
    except TypeError:
        ends = []
    if len(ends) != 2:
        raise InputError(f"The band must be two frequencies, low and high, not {band!r}.")
    low, high = (
        check_range("the frequency", end, *_FREQUENCIES, "in Hz: write 2.4GHz or 2.4e9") for end in ends
    )
    if band is not None and not low < high:
        raise InputError("The band's low end must be below its high end.")
    if high > _WIDEST_BAND * low:
        lowest = format_quantity(high / _WIDEST_BAND, "Hz")
        raise InputError(
            f"A band may span {_WIDEST_BAND:g} to 1 at most: start this one at {lowest} or above."
        )
    return low, high


def substrate_from(permittivity: float | None, height: float | None, thickness: float) -> Substrate | None:
    if permittivity is None and height is None:
        return None
    if permittivity is None or height is None:
        raise InputError("A substrate needs both its permittivity and its height.")
    metres = check_range("the substrate's height", height, 1e-6, 0.02, "in metres: write 0.508mm or 0.508e-3")
    return Substrate(
        check_range("the permittivity", permittivity, 1.0, 20.0),
        metres,
        check_range("the metal's thickness", thickness, 0.0, metres / 2, "in metres"),
    )


def check_range(what: str, value: object, low: float, high: float, hint: str = "") -> float:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        given = f"{float(value):g}" if isinstance(value, Real) else repr(value)
        aside = f" ({hint})" if hint else ""
        raise InputError(
            f"{what[0].upper()}{what[1:]} must lie from {low:g} to {high:g}{aside}, not {given}."
        )
    return float(value)


def check_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{what}: {value!r} is not one of {', '.join(choices)}.")
