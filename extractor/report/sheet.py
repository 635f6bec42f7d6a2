"""A sheet to draw a circuit on. Strokes are gathered and drawn at once, which is several times quicker."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from extractor.arrays import ComplexArray
from extractor.report.figures import PAGE_WIDTH, plain_label

INK = "#1d2430"
_LINE_HEIGHT = 0.41


@dataclass
class Sheet:
    """Points are complex numbers, counted from `origin`."""

    width: float
    origin: complex = 0j
    _strokes: list[tuple[ComplexArray, str, str]] = field(default_factory=list)
    _texts: list[tuple[complex, str, dict[str, Any]]] = field(default_factory=list)
    _stretches: list[tuple[complex, complex]] = field(default_factory=list)
    _terminals: list[complex] = field(default_factory=list)

    def draw(self, strokes: Iterable[ComplexArray], colour: str = INK, dashes: str = "solid") -> None:
        self._strokes += [(self.origin + stroke, colour, dashes) for stroke in strokes]

    def connect(self, path: Sequence[complex]) -> None:
        """Note a conductor, so that a dot appears wherever three meet."""
        self._stretches += [(self.origin + a, self.origin + b) for a, b in pairwise(path) if a != b]

    def terminal(self, point: complex) -> None:
        self._terminals.append(self.origin + point)

    def write(self, point: complex, text: str, **look: Any) -> None:
        look = {"ha": "center", "va": "center", "size": 8.5, "color": INK, **look}
        self._texts.append((self.origin + point, plain_label(text), look))

    def label(self, point: complex, side: complex, lines: Sequence[tuple[str, str]]) -> None:
        """(text, colour) lines that begin at `point` and lie to that side of it."""
        first = (len(lines) - 1 + side.imag * len(lines)) * _LINE_HEIGHT / 2
        across = "left" if side.real > 0 else "right" if side.real < 0 else "center"
        for index, (text, colour) in enumerate(lines):
            self.write(point + 1j * (first - index * _LINE_HEIGHT), text, ha=across, color=colour)

    def figure(self, height: float) -> Figure:
        """The sheet from y = 0 down to `height`."""
        figure = Figure(figsize=(PAGE_WIDTH, PAGE_WIDTH * height / self.width))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, self.width), ylim=(-height, 0), xticks=[], yticks=[])
        axes.set_axis_off()
        strokes, colours, dashes = zip(*self._strokes, strict=True)
        lines = [np.column_stack([stroke.real, stroke.imag]) for stroke in strokes]
        axes.add_collection(
            LineCollection(lines, colors=colours, linestyles=dashes, linewidths=1.1, capstyle="round")
        )
        for points, size, face in ((self._junctions(), 3.4, INK), (self._terminals, 5.5, "white")):
            axes.plot(
                np.real(points),
                np.imag(points),
                "o",
                markersize=size,
                color=INK,
                markerfacecolor=face,
                zorder=3,
            )
        for point, text, look in self._texts:
            axes.text(point.real, point.imag, text, **look)
        return figure

    def _junctions(self) -> list[complex]:
        ends = Counter(complex(np.round(end, 6)) for stretch in self._stretches for end in stretch)
        starts, stops = np.array(self._stretches).reshape(-1, 2).T

        def passing(point: complex) -> int:
            along = (point - starts) / (stops - starts)
            return int(np.sum((np.abs(along.imag) < 1e-6) & (np.abs(along.real - 0.5) < 0.499)))

        return [point for point, count in ends.items() if count + 2 * passing(point) >= 3]
