"""A design's schematic: the signal runs from left to right, with grounds below it and supplies above."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from extractor.design.result import Design, Part, Section
from extractor.report.design_sheet import (
    LINE_HEIGHT,
    TRANSISTOR_REACH,
    Box,
    Point,
    Sheet,
    caption,
    half_width,
    text_width,
)

# Lengths in drawing units, in which a symbol's body is 1 long.
_PART_LENGTH = 1.9
_LEAD = 0.45
_LABEL_GAP = 0.14
_CLEARANCE = 0.3
_STEP = 0.6
# A longer signal path goes on in another row: on a page its labels would shrink too far.
_LONGEST_ROW = 38.0
_ROW_GAP = 0.8
_UP, _DOWN = 1, -1
_AS_BIPOLAR = {"G": "B", "D": "C", "S": "E"}


def schematic_svg(design: Design) -> str:
    """The schematic as an SVG document; empty if the design has none."""
    return lay_out(design).svg() if design.schematic else ""


def lay_out(design: Design) -> Sheet:
    parts = {part.name: part for part in design.parts}
    sheet = Sheet()
    for row in _rows(design.schematic, parts):
        _draw_row(sheet, row, parts, (0.0, _level_below(sheet, row, parts)))
    return sheet


def _rows(sections: Sequence[Section], parts: Mapping[str, Part]) -> list[list[Section]]:
    """Rows of about equal length, cut before a series part and joined by lettered terminals."""
    starts = _draw_row(Sheet(), sections, parts, (0.0, 0.0))
    count = math.ceil(starts[-1] / _LONGEST_ROW)
    places = [i for i, section in enumerate(sections) if i > 1 and section.placement == "series"]
    wanted = [starts[-1] * row / count for row in range(1, count)] if places else []
    cuts = {min(places, key=lambda i: abs(starts[i] - x)) for x in wanted}
    rows: list[list[Section]] = [[]]
    for index, section in enumerate(sections):
        if index in cuts:
            link = Section("port", label=chr(ord("A") + len(rows) - 1))
            rows[-1].append(link)
            rows.append([link])
        rows[-1].append(section)
    return rows


def _level_below(sheet: Sheet, row: Sequence[Section], parts: Mapping[str, Part]) -> float:
    """The height at which a row clears all that is on the sheet."""
    if not sheet.boxes:
        return 0.0
    trial = Sheet()
    _draw_row(trial, row, parts, (0.0, 0.0))
    top = max((box[3] for box in trial.boxes), default=0.0)
    return min(box[1] for box in sheet.boxes) - _ROW_GAP - top


def _draw_row(
    sheet: Sheet, row: Sequence[Section], parts: Mapping[str, Part], here: Point, joined: bool = False
) -> list[float]:
    """Each section goes as far left as it can without touching the others; gives the x of each."""
    starts: list[float] = []
    branches: list[tuple[Section, Point]] = []
    for index, section in enumerate(row):
        first, last = index == 0 and not joined, index == len(row) - 1
        trial = Sheet()
        _Pen(trial, parts).section(section, here, first, last)
        wanted = [_corridor(here)] if section.placement == "branch" else trial.boxes
        taken = [*sheet.boxes, *(_corridor(at) for _, at in branches)]
        start = (here[0] + (0.0 if first else _free_shift(wanted, taken)), here[1])
        sheet.wire(here, start)
        here = _Pen(sheet, parts).section(section, start, first, last)
        starts.append(start[0])
        if section.placement == "branch":
            branches.append((section, start))
    # From right to left, each below the last, so that none crosses another.
    for section, at in reversed(branches):
        corner = (at[0], _level_below(sheet, section.below, parts))
        sheet.wire(at, corner)
        _draw_row(sheet, section.below, parts, corner, joined=True)
    return starts


def _corridor(at: Point) -> Box:
    """The room below the signal path that a branch's wire will need."""
    return at[0], -math.inf, at[0], at[1] - _LEAD / 2


def _free_shift(new: Sequence[Box], placed: Sequence[Box]) -> float:
    """How far right `new` must move to clear everything at its own height."""
    needed = (old[2] + _CLEARANCE - box[0] for box in new for old in placed if _side_by_side(box, old))
    return max(_STEP, *needed, 0.0)


def _side_by_side(one: Box, other: Box) -> bool:
    return one[1] < other[3] and other[1] < one[3]


@dataclass(frozen=True)
class _Pen:
    sheet: Sheet
    parts: Mapping[str, Part]

    def section(self, section: Section, at: Point, first: bool, last: bool) -> Point:
        """Draw one step of the signal path; gives the point where the path goes on."""
        if section.placement == "port":
            self.sheet.terminal(at)
            side = "left" if first else "right" if last else "above"
            offset = {"left": (-0.25, 0.0), "right": (0.25, 0.0), "above": (0.0, 0.2)}[side]
            self.sheet.text([section.label], (at[0] + offset[0], at[1] + offset[1]), side)
            return at
        if section.placement in ("shunt", "branch") and not (first or last):
            self.sheet.junction(at)
        if section.placement == "branch":
            return at
        if section.placement == "shunt":
            if section.across:
                rest = Section("series", section.parts[1:])
                section = replace(
                    section, parts=section.parts[:1], below=(*section.across, rest, *section.below)
                )
            self._branch((section,), at, _UP if section.label else _DOWN)
            return at
        drawn = len(self.sheet.boxes)
        inner = (at[0] + _LEAD, at[1]) if section.across else at
        self.sheet.wire(at, inner)
        if section.placement == "device":
            end = self._transistor(section, inner)
        else:
            end = self._horizontal(section, inner)
            circulator = any(self.parts[name].kind == "circulator" for name in section.parts)
            if section.below or (circulator and section.label):
                middle = ((inner[0] + end[0]) / 2, at[1] - 0.5 * circulator)
                self._branch(section.below, middle, _DOWN, section.label)
        if section.across:
            end = self._bridge(section.across, at, end, max(box[3] for box in self.sheet.boxes[drawn:]))
        return end

    def _horizontal(self, section: Section, at: Point) -> Point:
        """Parts from `at` to the right, with their captions above."""
        parts = [self.parts[name] for name in section.parts]
        x, y = at
        if not section.parallel or len(parts) < 2:
            for part in parts:
                x = self._lying(part, x, y, _lying_length([part]))
            return x, y
        right = x + _lying_length(parts) + 2 * _LABEL_GAP
        level = y
        for part in parts:
            self._lying(part, x, level, right - x)
            self.sheet.wire((x, y), (x, level))
            self.sheet.wire((right, y), (right, level))
            if part is not parts[-1]:
                self.sheet.junction((x, level))
                self.sheet.junction((right, level))
            level += LINE_HEIGHT * len(caption(part)) + 2 * half_width(part) + 2 * _LABEL_GAP
        return right, y

    def _lying(self, part: Part, x: float, y: float, length: float) -> float:
        self.sheet.part(part, (x, y), (x + length, y))
        self.sheet.text(caption(part), (x + length / 2, y + half_width(part) + _LABEL_GAP), "above")
        return x + length

    def _vertical(self, section: Section, at: Point, direction: int) -> Point:
        """Parts from `at` up or down, with their captions on the right."""
        parts = [self.parts[name] for name in section.parts]
        x, y = at
        if not section.parallel or len(parts) < 2:
            for part in parts:
                y = self._standing(part, x, y, direction * _standing_length([part]))
            return x, y
        near = y + direction * 2 * _LEAD
        length = direction * _standing_length(parts)
        self.sheet.wire(at, (x, near))
        column = x
        for part in parts:
            self._standing(part, column, near, length)
            for level in (near, near + length):
                self.sheet.wire((x, level), (column, level))
                if part is not parts[-1]:
                    self.sheet.junction((column, level))
            column += text_width(caption(part)) + 2 * half_width(part) + _LABEL_GAP + _CLEARANCE
        end = (x, near + length + direction * _LEAD / 2)
        self.sheet.wire((x, near + length), end)
        return end

    def _standing(self, part: Part, x: float, y: float, length: float) -> float:
        self.sheet.part(part, (x, y), (x, y + length))
        self.sheet.text(caption(part), (x + half_width(part) + _LABEL_GAP, y + length / 2), "right")
        return y + length

    def _branch(self, sections: Sequence[Section], at: Point, direction: int, end: str = "") -> None:
        """A vertical chain that ends at ground or at the terminal `end`. Shunts along it branch off."""
        for index, section in enumerate(sections):
            closing = section.placement == "shunt" and index == len(sections) - 1 and not end
            if section.placement == "port":
                end = section.label
            elif closing:
                at = self._vertical(section, at, direction)
                if section.below or section.label:
                    return self._branch(section.below, at, direction, section.label)
            elif section.placement == "shunt":
                at = self._tap(section, at, direction)
            else:
                at = self._vertical(section, at, direction)
        if end:
            tip = (at[0], at[1] + direction * _LEAD)
            self.sheet.wire(at, tip)
            self.sheet.terminal(tip)
            self.sheet.text([end], (tip[0], tip[1] + direction * 0.25), "above" if direction > 0 else "below")
        elif not (sections and sections[-1].parts and self.parts[sections[-1].parts[-1]].kind == "open stub"):
            self.sheet.ground(at)
        return None

    def _tap(self, section: Section, at: Point, direction: int) -> Point:
        """A side branch to the left, such as a bypass capacitor; gives the point where the chain goes on."""
        parts = [self.parts[name] for name in section.parts]
        node = (at[0], at[1] + direction * _LEAD / 2)
        self.sheet.wire(at, node)
        self.sheet.junction(node)
        drawn = len(self.sheet.boxes)
        lengths = [_lying_length([part]) for part in parts]
        width = _lying_length(parts) + 2 * _LABEL_GAP if section.parallel and len(parts) > 1 else sum(lengths)
        far = (node[0] - _LEAD - width, node[1])
        self.sheet.wire(self._horizontal(replace(section, parts=section.parts[::-1]), far), node)
        top = max(box[3] for box in self.sheet.boxes[drawn:])
        tip = (far[0] - _LEAD * section.parallel, far[1])
        self.sheet.wire(far, tip)
        if section.label:
            self.sheet.terminal(tip)
            self.sheet.text([section.label], (tip[0] - 0.25, tip[1]), "left")
        elif not (parts and parts[-1].kind == "open stub"):
            self.sheet.ground(tip)
        onward = (
            node[0],
            node[1] + direction * _LEAD / 2 if direction < 0 else max(node[1], top - 2 * _LEAD),
        )
        self.sheet.wire(node, onward)
        return onward

    def _transistor(self, section: Section, at: Point) -> Point:
        part = self.parts[section.parts[0]]
        terminals = section.label.upper() or "BCE"
        bipolar = "B" in terminals
        left, down = (_AS_BIPOLAR.get(letter, letter) for letter in (terminals[0], terminals[-1]))
        reach, rise = TRANSISTOR_REACH
        x, y = at[0] + _LEAD, at[1]
        self.sheet.wire(at, (x, y))
        if down == "B":
            foot = (x + rise, y - reach)
            self.sheet.transistor(bipolar, foot, 90, left == "E", (foot[0], foot[1] + 0.55))
            self.sheet.text(caption(part), (foot[0], y + 0.45), "above")
            pin = end = (x + 2 * rise, y)
        elif left == "B":
            foot = (x + reach, y - rise)
            self.sheet.transistor(bipolar, (x, y), 0, down == "C", (x + 0.55, y))
            self.sheet.text(caption(part), (x + 1.25, y), "right")
            pin = (x + reach, y + rise + LINE_HEIGHT * max(len(caption(part)) - 2, 0) / 2 + 0.15)
            self.sheet.wire((x + reach, y + rise), pin)
            end = (x + 1.25 + text_width(caption(part)), pin[1])
        else:
            foot = (x, y - 2 * rise - _LEAD)
            pin = end = (x + reach, y - rise - _LEAD)
            self.sheet.wire((x, y), (x, y - _LEAD))
            self.sheet.transistor(bipolar, pin, 180, down == "E", (pin[0] - 0.55, pin[1]))
            self.sheet.text(caption(part), (x - 0.5, pin[1]), "left")
        end = (end[0] + _LEAD, end[1])
        self.sheet.wire(pin, end)
        if section.below and section.below[0].placement == "shunt" and len(section.below) > 1:
            lower = (foot[0], foot[1] - 3 * _LEAD)  # room for the caption of a side branch
            self.sheet.wire(foot, lower)
            foot = lower
        self._branch(section.below, foot, _DOWN)
        return end

    def _bridge(self, sections: Sequence[Section], left: Point, right: Point, top: float) -> Point:
        """Parts that join `left` to `right`, above everything between them."""
        level = top + 2 * _LEAD
        here = (left[0] + _LEAD, level)
        self.sheet.wire(left, (left[0], level), here)
        for section in sections:
            start = self._horizontal(section, here)
            here = (start[0] + _LEAD * section.parallel, level)
            self.sheet.wire(start, here)
        end = (max(here[0], right[0] + _LEAD), right[1])
        self.sheet.wire(here, (end[0], level), end, right)
        self.sheet.junction(left)
        self.sheet.junction(end)
        return end


def _lying_length(parts: Sequence[Part]) -> float:
    return max([_PART_LENGTH, *(text_width(caption(part)) + 2 * _LABEL_GAP for part in parts)])


def _standing_length(parts: Sequence[Part]) -> float:
    return max([_PART_LENGTH, *(LINE_HEIGHT * len(caption(part)) + _LEAD for part in parts)])
