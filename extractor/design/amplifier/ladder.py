"""An amplifier as a row of branches from input to output, and that row as arrays for the kernel."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from extractor.arrays import FloatArray, IntArray

# Where a branch sits. COMMON and FEEDBACK belong to the DEVICE that follows them. An ideal termination stands
# in for a matching network that is yet to be synthesised.
SERIES, SHUNT, LINE, OPEN_STUB, COMMON, FEEDBACK, DEVICE, IDEAL_SOURCE, IDEAL_LOAD = range(9)
# What a branch may hold: a line, then R, L and C in series, then R, L and C side by side.
IMPEDANCE, DELAY, R, L, C, PARALLEL_R, PARALLEL_L, PARALLEL_C = range(8)
SLOTS = 8
# An ideal termination is Z = R·(1 + j·sinh(ln SKEW)), so that a positive value sets a signed reactance.
SKEW = L
LETTERS = {R: "R", L: "L", C: "C", PARALLEL_R: "R", PARALLEL_L: "L", PARALLEL_C: "C"}
# The stage of a branch that belongs to a matching network.
MATCHING = -1


class Value(NamedTuple):
    """A part's value and the range in which the optimiser may move it."""

    value: float
    low: float
    high: float

    def at(self, value: float) -> "Value":
        return Value(min(max(value, self.low), self.high), self.low, self.high)


@dataclass(frozen=True)
class Branch:
    """`stage` counts the transistors from 0: a stage is one with its stabilisers and bias feeds."""

    placement: int
    role: str
    values: Mapping[int, Value] = field(default_factory=dict)
    stage: int = MATCHING

    def without(self, *slots: int) -> "Branch":
        return replace(self, values={slot: value for slot, value in self.values.items() if slot not in slots})

    def holding(self, slot: int, value: Value) -> "Branch":
        return replace(self, values={**self.values, slot: value})

    def only(self, placement: int, slot: int) -> bool:
        return self.placement == placement and self.values.keys() == {slot}


Ladder = tuple[Branch, ...]


class Packed(NamedTuple):
    """`table` is shaped (branch, slot), with 0 for an absent part; `spans` has each stage's first and end."""

    placements: IntArray
    spans: IntArray
    table: FloatArray


def pack(ladder: Ladder) -> Packed:
    table = np.zeros((len(ladder), SLOTS))
    spans: dict[int, list[int]] = {}
    for index, branch in enumerate(ladder):
        for slot, value in branch.values.items():
            table[index, slot] = value.value
        if branch.stage != MATCHING:
            spans.setdefault(branch.stage, [index, index])[1] = index + 1
    placements = np.array([branch.placement for branch in ladder], dtype=np.int64)
    return Packed(placements, np.array(list(spans.values()), dtype=np.int64).reshape(-1, 2), table)


def unpack(ladder: Ladder, table: FloatArray) -> Ladder:
    """The same branches with the table's values."""
    return tuple(
        Branch(
            branch.placement,
            branch.role,
            {slot: Value(row[slot], low, high) for slot, (_, low, high) in branch.values.items()},
            branch.stage,
        )
        for branch, row in zip(ladder, table.tolist(), strict=True)
    )


def spliced(ladder: Ladder, first: int, end: int, branches: Iterable[Branch] = ()) -> Ladder:
    return (*ladder[:first], *branches, *ladder[end:])


def part_count(ladder: Ladder) -> int:
    return sum(slot != DELAY for branch in ladder for slot in branch.values)
