"""A candidate element put into a netlist, and named in words."""

from dataclasses import replace

import numpy as np

from extractor.circuit.netlist import COMMON, Element, Netlist, Parameter
from extractor.circuit.summary import Change
from extractor.fitting.candidates import LEADS, PLACES, Candidate

_OUTPUTS, _INPUTS = {"chip_out", "ci", "drain"}, {"chip_in", "bx", "bi", "gate"}
# An added value's prior is this wide a factor around its first estimate, and its bounds that wide.
_SPREAD, _RANGE = 6.0, 1e4
# An inductor takes part in two couplings at most, each no tighter than this, which keeps the set passive.
_MOST_COUPLING = 0.45


def with_candidate(
    netlist: Netlist, candidate: Candidate, values: dict[str, float]
) -> tuple[Netlist, dict[str, float], Change]:
    """The grown netlist, first values for its new parameters, and the addition in words."""
    number = 1 + max(
        (int(e.name[2:]) for e in netlist.elements if e.name[1:2] == "x" and e.name[2:].isdigit()), default=0
    )
    kind, place, amount, node = candidate.kind, candidate.place, candidate.amount, f"x{number}"
    existing = {element.name: element for element in netlist.elements}
    wiring: dict[str, tuple[tuple[str, ...], float]]
    if kind == "K":
        inductances = [netlist.value_of(existing[name].value, values) for name in place]
        coupling = float(np.clip(amount / np.sqrt(np.prod(inductances)), -_MOST_COUPLING, _MOST_COUPLING))
        wiring, words = {"K": ((), coupling)}, f"mutual inductance between {place[0]} and {place[1]}"
    elif kind in ("loss", "skin"):
        inductor = existing[place[0]]
        ends = (inductor.nodes[0], node)
        existing[inductor.name] = replace(inductor, nodes=(node, inductor.nodes[1]))
        wiring = {"R": (ends, amount)} | ({"L": (ends, amount / candidate.corner)} if kind == "skin" else {})
        words = (
            f"{'skin-effect loss' if kind == 'skin' else 'lead resistance'} in series with {inductor.name}"
        )
    elif kind == "RC":
        wiring = {"C": ((place[0], node), amount), "R": ((node, place[1]), 1 / (amount * candidate.corner))}
        words = f"series R-C from {PLACES[place[0]]} to {PLACES[place[1]]} ({_cause_of_loss(place)})"
    else:
        wiring = {kind: (place, amount if kind == "C" else 1 / amount)}
        what = (
            "resistance" if kind == "R" else "pad capacitance" if COMMON in place else "coupling capacitance"
        )
        words = f"{what} from {PLACES[place[0]]} to {PLACES[place[1]]}"

    on_chip = kind in ("C", "R", "RC") and not set(place) & LEADS.keys()
    group, units = "chip" if on_chip else "package", {"R": "ohm", "L": "H", "C": "F"}
    first = {f"{letter}x{number}": float(value) for letter, (_, value) in wiring.items()}
    elements = [
        Element(name, wiring[name[0]][0], name, coupled=place if kind == "K" else ()) for name in first
    ]
    parameters = [
        Parameter(name, 0.0, -_MOST_COUPLING, _MOST_COUPLING, True, "", group, words, spread=0.3)
        if kind == "K"
        else Parameter(
            name,
            value,
            value / _RANGE,
            value * _RANGE,
            not on_chip,
            units[name[0]],
            group,
            words,
            spread=_SPREAD,
        )
        for name, value in first.items()
    ]
    grown = replace(
        netlist, elements=(*existing.values(), *elements), parameters=(*netlist.parameters, *parameters)
    )
    return grown, first, Change("added", tuple(first), words)


def _cause_of_loss(place: tuple[str, ...]) -> str:
    nodes = set(place)
    if nodes & LEADS.keys():
        return "loss in the package"
    if nodes & _OUTPUTS and nodes & _INPUTS:
        return "feedback on the chip"
    return "substrate, traps or self-heating" if nodes & _OUTPUTS else "substrate or distributed loss"
