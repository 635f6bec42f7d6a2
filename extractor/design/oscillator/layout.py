"""The circuits that the designer chooses from, written once: as the sections of their schematics.

    resonator - transistor - termination - load
                    |
                feedback

A layout names every part that it may have. A design gives values to some, and the rest are left out: a short
in a chain, an open in a shunt or beside another part.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from extractor.design.result import Section

DIODE, TRANSISTOR = "D1", "Q1"
# The terminals that face the resonator, the load and the feedback element.
ARRANGEMENTS = ("ECB", "BCE", "BEC", "CEB")
_BIPOLAR_NAMES = {"B": "base", "C": "collector", "E": "emitter"}
_FET_NAMES = {"B": "gate", "C": "drain", "E": "source"}
ROLES = {
    DIODE: "tuning varactor",
    "Cpad": "narrows the tuning range",
    "Cres": "resonator; trim this one for frequency",
    "Lres": "resonator",
    "Rtune": "tuning-voltage feed",
    "Rstop": "damps unwanted modes",
    "Rbias": "bias feed",
    "Lchoke": "bias feed",
    "Rchoke": "damps the bias feed",
    TRANSISTOR: "transistor",
    "Cx": "feedback across the transistor",
    "Lfb": "series feedback",
    "Cfb": "series feedback",
    "Rfb": "damps the feedback branch",
    "Lterm": "termination and bias feed",
    "Rterm": "damps the termination",
    "Cterm": "termination",
    "Lout": "termination",
    "Cout": "termination and DC block",
    "Cload": "termination",
}


@dataclass(frozen=True)
class Layout:
    arrangement: str
    bipolar: bool
    tuned: bool

    def terminal_name(self, place: int) -> str:
        """Of the terminal at the resonator (0), the load (1) or the feedback element (2)."""
        return (_BIPOLAR_NAMES if self.bipolar else _FET_NAMES)[self.arrangement[place]]

    @property
    def configuration(self) -> str:
        return f"common-{self.terminal_name(2)}"

    @cached_property
    def resonator(self) -> tuple[Section, Section]:
        """A series circuit from ground to the active side."""
        grounded = (
            Section("shunt", (DIODE, "Cpad"), parallel=True) if self.tuned else Section("shunt", ("Cres",))
        )
        return grounded, Section("series", ("Lres",))

    @cached_property
    def coupling(self) -> tuple[Section, ...]:
        """What lies between the resonator and the transistor."""
        tuning = (Section("shunt", ("Rtune",), label="Vtune"), Section("series", ("Cres",)))
        feed = self._feed(self.arrangement[0], ("Lchoke", "Rchoke"))
        return (*(tuning if self.tuned else ()), Section("series", ("Rstop",)), feed)

    @cached_property
    def device(self) -> Section:
        common = self.arrangement[2]
        if common == "B":
            below = [self._feed(common, ()), Section("series", ("Lfb", "Cfb"))]
        else:
            below = [Section("series", ("Lfb", "Cfb", "Rfb"), parallel=True)]
            below += [Section("port", label=self.supply(common))] if common == "C" else []
        label = "".join(self.terminal_name(place)[0] for place in range(3)).upper()
        return Section(
            "device", (TRANSISTOR,), label=label, below=tuple(below), across=(Section("series", ("Cx",)),)
        )

    @cached_property
    def termination(self) -> tuple[Section, ...]:
        return (
            self._feed(self.arrangement[1], ("Lterm", "Rterm")),
            Section("shunt", ("Cterm",)),
            Section("series", ("Lout", "Cout")),
            Section("shunt", ("Cload",)),
        )

    def supply(self, terminal: str) -> str:
        """The name of a terminal's supply; an emitter or source returns to ground."""
        return ({"B": "VB", "C": "VCC"} if self.bipolar else {"B": "VG", "C": "VDD"}).get(terminal, "")

    def schematic(self, present: Collection[str]) -> tuple[Section, ...]:
        path = (*self.resonator, *self.coupling, self.device, *self.termination, Section("port", label="out"))
        return pruned(path, {*present, DIODE, TRANSISTOR})

    def _feed(self, terminal: str, choke: tuple[str, ...]) -> Section:
        parts = ("Rbias",) if terminal == "B" else choke
        return Section("shunt", parts, parallel=True, label=self.supply(terminal))


def pruned(sections: Iterable[Section], present: Collection[str]) -> tuple[Section, ...]:
    """The sections with only these parts."""
    kept = (
        replace(
            section,
            parts=tuple(name for name in section.parts if name in present),
            below=pruned(section.below, present),
            across=pruned(section.across, present),
        )
        for section in sections
    )
    return tuple(section for section in kept if section.parts or section.placement == "port")


def part_names(sections: Iterable[Section]) -> Iterator[str]:
    for section in sections:
        yield from section.parts
        yield from part_names((*section.across, *section.below))
