"""Passive elements that a built-in circuit might lack, ranked by the adjoint solution before any refit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from extractor.arrays import ComplexArray, FloatArray
from extractor.circuit.netlist import COMMON, REFERENCE_IMPEDANCE, Netlist
from extractor.circuit.solver import Solver
from extractor.circuit.stamps import CURRENT_NODE
from extractor.fitting.problem import INFORMATION, Problem

LEADS = {
    "in": "the input pad", "out": "the output pad", "p1": "the input terminal", "p2": "the output terminal",
    "a": "the outer input lead", "b": "the inner input lead", "c": "the inner output lead",
    "d": "the outer output lead", "tap": "the common lead",
}  # fmt: skip
_CHIP_PADS = {
    "chip_in": "the chip's input",
    "chip_out": "the chip's output",
    "chip_com": "the chip's common",
    COMMON: "ground",
}
_CHIP = {
    "bx": "the outer base", "bi": "the inner base", "ci": "the inner collector", "ei": "the inner emitter",
    "gate": "the inner gate", "drain": "the inner drain", "source": "the inner source",
}  # fmt: skip
PLACES = LEADS | _CHIP_PADS | _CHIP
# Corner frequencies of an R-C or R-L pair that are tried, as fractions of the top of the band.
_CORNERS = (0.003, 0.03, 0.15, 0.6)
# The linear score flatters some kinds of element, so none gets more than this share of the refits.
_ONE_KIND = 0.33
# The other values can follow a candidate only as far as the circuit stays linear: less than the prior allows.
_STIFFNESS = 8.0
# Candidates whose effects correlate more than this are tried once.
_ALIKE = 0.985


@dataclass(frozen=True)
class Candidate:
    """`kind` is C, R or RC between the two nodes in `place`; loss or skin in the inductor that it names;
    or K between two inductors. `amount` is in F, S, ohm, ohm or H, and `corner` in rad/s.
    """

    kind: str
    place: tuple[str, ...]
    corner: float = 0.0
    amount: float = 0.0


def rank_candidates(problem: Problem, point: FloatArray, count: int) -> list[Candidate]:
    """The `count` that promise most, by the linearised fit with every other value free to follow.

    An admittance y across u changes S_ij by -2y(λ_i·u)(u·x_j); an impedance z in a branch by +2z·i_λ·i_x.
    """
    observed, values = problem.observed, problem.values(point)
    effects = list(candidate_effects(problem.netlist, values, observed.frequency))
    if not effects:
        return []
    listed, unit_columns, sizes = zip(*effects, strict=True)
    scaled = np.array(unit_columns) * observed.weight * np.array(sizes)[:, None, None]
    columns = scaled.reshape(len(listed), -1).view(float)
    *rows, gram = problem.linearize(point)
    s_rows = np.ascontiguousarray(observed.unpack(np.vstack(rows))[0]).reshape(len(gram), -1).view(float)
    jacobian, residuals = s_rows[:-1], s_rows[-1]
    weight = _STIFFNESS * (gram[-1, -1] + observed.floor) / INFORMATION
    overlap = columns @ jacobian.T
    followed = np.linalg.solve(gram[:-1, :-1] + weight * problem.variables.precision, overlap.T).T
    curvature = np.sum(columns**2, axis=1) - np.sum(overlap * followed, axis=1) + weight
    amounts = -(columns @ residuals) / curvature
    gains = np.where([c.kind == "K" for c in listed] | (amounts > 0), amounts**2 * curvature, 0)

    ranked: dict[tuple[str, tuple[str, ...]], Candidate] = {}
    # What each does that no change of the other values can.
    own: list[FloatArray] = []
    for i in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]:
        if sum(kind == listed[i].kind for kind, _ in ranked) >= _ONE_KIND * count:
            continue
        direction = columns[i] - followed[i] @ jacobian
        direction /= np.linalg.norm(direction)
        if (listed[i].kind, listed[i].place) not in ranked and all(
            abs(direction @ other) < _ALIKE for other in own
        ):
            ranked[listed[i].kind, listed[i].place] = replace(listed[i], amount=amounts[i] * sizes[i])
            own.append(direction)
        if len(ranked) == count:
            break
    return list(ranked.values())


def candidate_effects(
    netlist: Netlist, values: dict[str, float], frequency: FloatArray
) -> Iterator[tuple[Candidate, ComplexArray, float]]:
    """Each candidate, its change of S (frequency, 4) for a unit amount, and an amount that would be large."""
    solutions = Solver(netlist).node_solutions(values, frequency)
    # The solver's own nodes: a fitted value that happens to be zero has not merged any.
    elements = [element.substituted(values) for element in netlist.plain_elements()]
    jw, top = 2j * np.pi * frequency[:, None], 2 * np.pi * frequency[-1]
    corners = [corner * top for corner in _CORNERS if corner * frequency[-1] > frequency[0] / 3]

    def mixed(adjoint: ComplexArray, forward: ComplexArray) -> ComplexArray:
        return (adjoint[:, 2:, None] * forward[:, None, :2]).reshape(-1, 4)

    bridged = {(e.kind, frozenset(e.nodes)) for e in elements}
    capacitance = 1 / (REFERENCE_IMPEDANCE * top)
    for pair in combinations([node for node in PLACES if node in solutions], 2):
        on_chip, off_chip = (not set(pair) & group.keys() for group in (LEADS, _CHIP))
        across = solutions[pair[0]] - solutions[pair[1]]
        shunt = -2 * REFERENCE_IMPEDANCE * mixed(across, across)
        has_capacitor = ("C", frozenset(pair)) in bridged
        if (on_chip or off_chip) and not has_capacitor:
            yield Candidate("C", pair), jw * shunt, capacitance
        if (on_chip or ("L", frozenset(pair)) in bridged) and ("R", frozenset(pair)) not in bridged:
            yield Candidate("R", pair), shunt, 1 / REFERENCE_IMPEDANCE
        for corner in corners if on_chip or has_capacitor else ():
            yield Candidate("RC", pair, corner), jw / (1 + jw / corner) * shunt, capacitance * top / corner

    inductors = {e.name: e for e in elements if e.kind == "L" and e.value and not e.name.startswith("Lx")}
    henries = {name: netlist.value_of(inductor.value, values) for name, inductor in inductors.items()}
    coupled = {name for e in elements for name in e.coupled}
    currents = {}
    for name, inductor in inductors.items():
        if name in coupled:
            currents[name] = solutions[CURRENT_NODE + name]
        else:
            voltage = solutions[inductor.nodes[0]] - solutions[inductor.nodes[1]]
            currents[name] = voltage * REFERENCE_IMPEDANCE / (jw * henries[name])
        if inductor.nodes[0] in PLACES:
            series = 2 / REFERENCE_IMPEDANCE * mixed(currents[name], currents[name])
            yield Candidate("loss", (name,)), series, 5.0
            for corner in corners:
                yield Candidate("skin", (name,), corner), jw / (jw + corner) * series, 5.0
    pairs = [set(e.coupled) for e in elements if e.kind == "K"]
    for a, b in combinations([name for name in inductors if sum(name in pair for pair in pairs) < 2], 2):
        if {a, b} in pairs:
            continue
        mutual = (
            2 / REFERENCE_IMPEDANCE * jw * (mixed(currents[a], currents[b]) + mixed(currents[b], currents[a]))
        )
        yield Candidate("K", (a, b)), mutual, 0.5 * np.sqrt(henries[a] * henries[b])
