"""Everything linear around the junction, package included, as an impedance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from extractor.arrays import ComplexArray, FloatArray
from extractor.design.pumped.ladder import BIAS, GROUND, PORT_RESISTANCE, Circuit, Component

# A mixing product may fall on 0 Hz, where nodal analysis fails; it is taken at this share of the highest.
_LOWEST_FREQUENCY = 1e-6
# Loss per radian that keeps the admittances of a half-wave line finite.
_LINE_LOSS = 1e-9


def linear_wiring(circuit: Circuit) -> tuple[list[tuple[Component, str, str]], list[str]]:
    """Components with package and terminations, but without Rs; and the nodes: junction, ports, the rest."""
    diode = circuit.diode
    chip = "chip" if diode.Ls else circuit.cathode
    wiring = [(part, a, GROUND if b == BIAS else b) for part, a, b in circuit.wiring]
    wiring += [(Component("Rport", PORT_RESISTANCE, ""), port, GROUND) for port in circuit.ports]
    if diode.Ls:
        wiring.append((Component("Lpackage", diode.Ls, ""), circuit.cathode, chip))
    if diode.Cp:
        wiring.append((Component("Cpackage", diode.Cp, ""), chip, GROUND))
    nodes = dict.fromkeys([chip, *circuit.ports, *(node for _, *ends in wiring for node in ends)])
    return wiring, [node for node in nodes if node != GROUND]


def incidence(wiring: list[tuple[Component, str, str]], nodes: list[str]) -> FloatArray:
    """Shaped (component, node): +1 where a component starts, -1 where it ends."""
    column = {node: number for number, node in enumerate([*nodes, GROUND])}
    matrix = np.zeros((len(wiring), len(column)))
    for row, (_, start, end) in enumerate(wiring):
        matrix[row, column[start]], matrix[row, column[end]] = 1.0, -1.0
    return matrix[:, :-1]


def impedances(circuit: Circuit, frequencies: ArrayLike) -> ComplexArray:
    """Shaped (frequency, port, port). Port 0 is the junction's place; then come the circuit's, terminated.

    A negative frequency gives the conjugate.
    """
    signed = np.atleast_1d(np.asarray(frequencies, dtype=float))
    jw = 2j * np.pi * np.maximum(abs(signed), _LOWEST_FREQUENCY * abs(signed).max())
    wiring, nodes = linear_wiring(circuit)
    ends = incidence(wiring, nodes)
    kinds, values = np.array([w[0].kind for w in wiring]), np.array([w[0].value for w in wiring])
    losses = np.array([w[0].loss(circuit.inductor_q) for w in wiring])
    reactive = jw[:, None] * values
    admittances = (kinds == "L") / (reactive + losses) + (kinds == "R") / values + (kinds == "C") * reactive
    matrix = (ends.T * admittances[:, None]) @ ends
    for part, start, end in wiring:
        if part.kind == "T":
            pair, angle = [nodes.index(start), nodes.index(end)], jw * part.value * (1 - 1j * _LINE_LOSS)
            matrix[:, pair, pair] += (1 / (part.impedance * np.tanh(angle)))[:, None]
            matrix[:, pair, pair[::-1]] -= (1 / (part.impedance * np.sinh(angle)))[:, None]
    size = 1 + len(circuit.ports)
    result = np.linalg.solve(matrix, np.eye(len(nodes), size, dtype=complex)[None])[:, :size]
    result[:, 0, 0] += circuit.diode.Rs
    return np.where(signed[:, None, None] < 0, result.conj(), result)
