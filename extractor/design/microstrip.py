"""Microstrip dimensions for a wanted impedance and delay.

Impedance and permittivity are Hammerstad and Jensen's (1980), with their allowance for the metal's thickness;
the permittivity's rise with frequency is Kirschning and Jansen's (1982).
"""

import math
from dataclasses import dataclass

SPEED_OF_LIGHT = 299_792_458.0
_FREE_SPACE_OHM = 376.730313
# Widths over the substrate's height for which the formulas were fitted.
_WIDTH_RATIOS = (0.01, 100.0)


@dataclass(frozen=True)
class Substrate:
    """Relative permittivity; height and metal thickness in metres."""

    permittivity: float
    height: float
    thickness: float = 0.0


def line_impedance(substrate: Substrate, width: float) -> float:
    _, ratio = _widened(substrate, width)
    return _air_impedance(ratio) / math.sqrt(_filling(ratio, substrate.permittivity))


def effective_permittivity(substrate: Substrate, width: float, frequency: float) -> float:
    er = substrate.permittivity
    in_air, u = _widened(substrate, width)
    static = _filling(u, er) * (_air_impedance(in_air) / _air_impedance(u)) ** 2
    fn = frequency * substrate.height * 1e-6  # GHz·mm
    p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fn) ** 20) * u - 0.065683 * math.exp(-8.7513 * u)
    p2 = 0.33622 * (1 - math.exp(-0.03442 * er))
    p3 = 0.0363 * math.exp(-4.6 * u) * (1 - math.exp(-((fn / 38.7) ** 4.97)))
    p4 = 1 + 2.751 * (1 - math.exp(-((er / 15.916) ** 8)))
    return er - (er - static) / (1 + p1 * p2 * ((0.1844 + p3 * p4) * fn) ** 1.5763)


def line_width(substrate: Substrate, impedance: float) -> float:
    """By bisection: the impedance falls steadily as the strip widens."""
    narrow, wide = (ratio * substrate.height for ratio in _WIDTH_RATIOS)
    while wide / narrow > 1 + 1e-9:
        middle = math.sqrt(narrow * wide)
        narrow, wide = (middle, wide) if line_impedance(substrate, middle) > impedance else (narrow, middle)
    return narrow


def line_length(substrate: Substrate, width: float, delay: float, frequency: float) -> float:
    return delay * SPEED_OF_LIGHT / math.sqrt(effective_permittivity(substrate, width, frequency))


def open_end_extension(substrate: Substrate, width: float) -> float:
    """How much longer an open stub acts than it is drawn, through the field that fringes from its end."""
    static, u = effective_permittivity(substrate, width, 0.0), width / substrate.height
    return 0.412 * substrate.height * (static + 0.3) / (static - 0.258) * (u + 0.264) / (u + 0.8)


def _widened(substrate: Substrate, width: float) -> tuple[float, float]:
    """Width over height of the thin strip that acts like this one: in air, and on the substrate."""
    u, t = width / substrate.height, substrate.thickness / substrate.height
    if not t:
        return u, u
    in_air = t / math.pi * math.log(1 + 4 * math.e / t * math.tanh(math.sqrt(6.517 * u)) ** 2)
    return u + in_air, u + in_air * (1 + 1 / math.cosh(math.sqrt(substrate.permittivity - 1))) / 2


def _air_impedance(u: float) -> float:
    shape = 6 + (2 * math.pi - 6) * math.exp(-((30.666 / u) ** 0.7528))
    return _FREE_SPACE_OHM / (2 * math.pi) * math.log(shape / u + math.sqrt(1 + 4 / u**2))


def _filling(u: float, er: float) -> float:
    """The static effective permittivity of a thin strip."""
    a = 1 + math.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + math.log(1 + (u / 18.1) ** 3) / 18.7
    b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    return (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b)
