"""Circuit symbols as strokes. A point is a complex number; a symbol's body is about one unit long."""

import numpy as np

from extractor.arrays import ComplexArray

_TURN = np.linspace(0, 1, 37)
_HUMP = -0.15 * np.cos(np.pi * _TURN[::3]) + 0.225j * np.sin(np.pi * _TURN[::3])
_RECTANGLE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])


def rectangle(centre: complex, width: float, height: float) -> ComplexArray:
    return centre + (width * _RECTANGLE.real + 1j * height * _RECTANGLE.imag) / 2


# For each kind of element: half its body's length, and its strokes along the real axis about zero.
# A current source's arrow points from its first node to its second.
_BODIES: dict[str, tuple[float, list]] = {
    "R": (0.54, [np.r_[-0.54, np.linspace(-0.45, 0.45, 6) + 0.19j * (-1) ** np.arange(6), 0.54]]),
    "L": (0.6, [np.concatenate([centre + _HUMP for centre in (-0.45, -0.15, 0.15, 0.45)])]),
    "C": (0.1, [[-0.1 - 0.33j, -0.1 + 0.33j], [0.1 - 0.33j, 0.1 + 0.33j]]),
    "G": (0.5, [0.5 * np.exp(2j * np.pi * _TURN), [-0.3, 0.3], [0.1 + 0.12j, 0.3, 0.1 - 0.12j]]),
    "T": (0.6, [rectangle(0, 1.2, 0.4)]),
    "box": (0.22, [rectangle(0, 0.44, 0.44)]),
}  # fmt: skip


def symbol(kind: str, start: complex, end: complex) -> list[ComplexArray]:
    """The symbol midway between two points, with its leads. It shrinks where they are too close for it."""
    half, strokes = _BODIES[kind]
    along, middle = (end - start) / abs(end - start), (start + end) / 2
    size = min(1.0, 0.45 * abs(end - start) / half)
    # Coils bulge upward or to the right, whichever way the element runs.
    turned = along if kind == "G" or along.real > 0.5 or along.imag < -0.5 else -along
    body = [middle + size * turned * np.asarray(stroke, dtype=complex) for stroke in strokes]
    gap = size * half * along
    return [np.array([start, middle - gap]), *body, np.array([middle + gap, end])]


def ground(point: complex) -> list[ComplexArray]:
    bars = [
        point - 1j * depth + np.array([-half, half])
        for depth, half in ((0.3, 0.32), (0.43, 0.2), (0.56, 0.08))
    ]
    return [np.array([point, point - 0.3j]), *bars]
