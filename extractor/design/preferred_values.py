"""The E-series of IEC 60063: the values in which resistors, inductors and capacitors are sold."""

import math

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
# One decade of each, from 100.
SERIES = {
    "E6": tuple(10 * value for value in _E24[::4]),
    "E12": tuple(10 * value for value in _E24[::2]),
    "E24": tuple(10 * value for value in _E24),
    "E48": _E96[::2],
    "E96": _E96,
}


def neighbours(value: float, series: str) -> tuple[float, float]:
    """The two values of the series nearest to `value`, one on each side of it if it is none: nearer first."""
    decade = math.floor(math.log10(value)) - 2
    choices = [
        float(f"{digits}e{power}") for power in range(decade - 1, decade + 2) for digits in SERIES[series]
    ]
    below = max(choice for choice in choices if choice <= value * (1 + 1e-12))
    above = choices[choices.index(below) + 1]
    return (below, above) if value / below <= above / value else (above, below)
