"""A sheet of schematic symbols that knows the room each one takes, so that a layout can avoid overlaps."""

import html
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import schemdraw
from schemdraw import dsp, elements, segments

from extractor.design.result import Part
from extractor.design.rows import marking

Point = tuple[float, float]
Box = tuple[float, float, float, float]

_INK = "#1b2733"
_FONT_SIZE = 11
_INCHES_PER_UNIT = 0.42
# Of the font above, in drawing units; a little generous, since the reader's browser picks the font.
LINE_HEIGHT = 0.44
_CAPITAL_WIDTH, _LETTER_WIDTH, _NARROW_WIDTH = 0.33, 0.25, 0.14
# Where the bipolar symbol has its collector, with the base at the origin; the FET symbol is drawn to match.
TRANSISTOR_REACH = (0.7517, 0.6967)
_TWO_TERMINAL_SYMBOLS = {
    "R": elements.ResistorIEEE,
    "load": elements.ResistorIEEE,
    "L": elements.Inductor,
    "C": elements.Capacitor,
    "diode": elements.Varactor,
    "source": elements.SourceSin,
}
_ROUND_KINDS = ("source", "circulator")


@dataclass
class Sheet:
    """Symbols at absolute places, y up. `boxes` are (left, bottom, right, top), `labels` among them."""

    symbols: list[Any] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    labels: list[Box] = field(default_factory=list)

    def wire(self, *points: Point) -> None:
        for start, end in pairwise(points):
            if start != end:
                self._add(elements.Line().endpoints(start, end), start, end, 0.05)

    def junction(self, at: Point) -> None:
        self.symbols.append(elements.Dot(radius=0.07).at(at))

    def terminal(self, at: Point) -> None:
        self._add(elements.Dot(open=True, radius=0.11).at(at), at, at, 0.12)

    def ground(self, at: Point) -> None:
        self._add(elements.Ground().theta(0).at(at), at, (at[0], at[1] - 0.45), 0.25)

    def part(self, part: Part, start: Point, end: Point) -> None:
        """A two-terminal symbol with its leads. A diode's cathode is at `start`."""
        if part.kind == "circulator":
            x, y = (start[0] + end[0]) / 2, start[1]
            self.wire(start, (x - 0.5, y))
            self.wire((x + 0.5, y), end)
            self._add(dsp.Circulator().theta(0).anchor("center").at((x, y)), (x, y), (x, y), 0.5)
            return
        symbol = _TWO_TERMINAL_SYMBOLS.get(part.kind, elements.ResistorIEC)()
        if part.kind.endswith(("line", "stub")):
            symbol = symbol.fill("#d9e2ec")
        ends = (end, start) if part.kind == "diode" else (start, end)
        self._add(symbol.endpoints(*ends), start, end, 0.05)
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        self.boxes.append(_box(middle, middle, half_width(part)))

    def transistor(self, bipolar: bool, control: Point, angle: float, flipped: bool, centre: Point) -> None:
        """Unturned, the base or gate is on the left and the collector or drain at the top."""
        symbol = elements.BjtNpn(circle=True) if bipolar else _fet_symbol()
        symbol = symbol.theta(angle).anchor("base").at(control)
        self._add(symbol.flip() if flipped else symbol, centre, centre, 0.6)

    def text(self, lines: list[str], at: Point, side: str) -> None:
        """Lines of text on the given side of `at`: above, below, left or right."""
        width, height = text_width(lines), LINE_HEIGHT * len(lines)
        left = at[0] - {"left": width, "right": 0.0}.get(side, width / 2)
        top = at[1] + {"above": height, "below": 0.0}.get(side, height / 2)
        alignment = {"left": "right", "right": "left"}.get(side, "center")
        for row, line in enumerate(lines):
            place = (at[0], top - (row + 0.5) * LINE_HEIGHT)
            label = elements.Element().theta(0).at(place)
            label.segments.append(
                segments.SegmentText((0, 0), _literal(line), align=(alignment, "center"), fontsize=_FONT_SIZE)
            )
            self.symbols.append(label)
        self.labels.append((left, top - height, left + width, top))
        self.boxes.append(self.labels[-1])

    def svg(self) -> str:
        left, bottom = (min(box[side] for box in self.boxes) for side in (0, 1))
        right, top = (max(box[side] for box in self.boxes) for side in (2, 3))
        drawing = schemdraw.Drawing(canvas="svg", show=False)
        drawing.config(
            fontsize=_FONT_SIZE, font="sans-serif", color=_INK, lw=1.3, inches_per_unit=_INCHES_PER_UNIT
        )
        frame = elements.Element().theta(0).at((0, 0))
        frame.segments.append(segments.Segment([(left, bottom), (right, top)], color="none"))
        for symbol in (frame, *self.symbols):
            drawing.add(symbol)
        return str(drawing.get_imagedata("svg").decode())

    def _add(self, symbol: Any, start: Point, end: Point, margin: float) -> None:
        self.symbols.append(symbol)
        self.boxes.append(_box(start, end, margin))


def caption(part: Part) -> list[str]:
    """The lines printed beside a part: its name, its value, and its detail."""
    return [line for line in (part.name, marking(part), *part.detail.splitlines()) if line]


def text_width(lines: list[str]) -> float:
    return max((sum(map(_character_width, line)) for line in lines), default=0.0)


def _character_width(character: str) -> float:
    if character in " .,:-il":
        return _NARROW_WIDTH
    return _LETTER_WIDTH if re.fullmatch("[a-ln-z0-9]", character) else _CAPITAL_WIDTH


def half_width(part: Part) -> float:
    return 0.5 if part.kind in _ROUND_KINDS else 0.28


def _box(start: Point, end: Point, margin: float) -> Box:
    (left, right), (bottom, top) = sorted((start[0], end[0])), sorted((start[1], end[1]))
    return left - margin, bottom - margin, right + margin, top + margin


def _fet_symbol() -> Any:
    x, y = TRANSISTOR_REACH
    channel = 0.45
    symbol = elements.Element()
    symbol.segments += [
        segments.SegmentCircle((0.55, 0), 0.55),
        segments.Segment([(0, 0), (channel, 0)], arrow="->", arrowwidth=0.18, arrowlength=0.22),
        segments.Segment([(channel, -0.37), (channel, 0.37)]),
        segments.Segment([(channel, 0.24), (x, 0.24), (x, y)]),
        segments.Segment([(channel, -0.24), (x, -0.24), (x, -y)]),
    ]
    symbol.anchors["base"] = (0, 0)
    return symbol


def _literal(text: str) -> str:
    """schemdraw parses a label as XML, and as mathematics between dollar signs."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return html.escape(printable, quote=False).replace("$", "&#36;")
