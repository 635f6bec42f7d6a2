"""A plain dense nodal solve, and random netlists to compare it on."""

from itertools import pairwise

import numpy as np

from extractor.circuit.parser import parse_netlist


def dense_s(netlist, values, frequency):
    """Textbook nodal analysis: inductors through the inverse of their matrix, lines by their Y-parameters."""
    nodes = [node for node in netlist.nodes if node != "common"]

    def incidence(plus, minus):
        return np.array([(node == plus) * 1.0 - (node == minus) for node in nodes])

    def number(expression):
        return netlist.value_of(expression or 0.0, values)

    inductors = {e.name: e for e in netlist.elements if e.kind == "L"}
    inductance = np.diag([number(e.value) for e in inductors.values()])
    for element in netlist.elements:
        if element.kind == "K":
            i, j = (list(inductors).index(name) for name in element.coupled)
            inductance[i, j] = inductance[j, i] = number(element.value) * np.sqrt(
                inductance[i, i] * inductance[j, j]
            )
    branches = np.array([incidence(*e.nodes) for e in inductors.values()]).reshape(-1, len(nodes))
    ports = np.array([incidence(pin, None) for pin in netlist.pins[:-1]])
    result = []
    for jw in 2j * np.pi * np.asarray(frequency):
        y = ports.T @ ports / 50 + branches.T @ np.linalg.inv(inductance) @ branches / jw
        for e in netlist.elements:
            if e.kind not in "RCGT":
                continue
            u, v, value, phase = (
                incidence(*e.nodes[:2]),
                incidence(*e.nodes[-2:]),
                number(e.value),
                jw * number(e.delay),
            )
            if e.kind == "T":
                y += (
                    (np.outer(u, u) + np.outer(v, v)) * np.cosh(phase) - np.outer(u, v) - np.outer(v, u)
                ) / (value * np.sinh(phase))
            else:
                y += np.outer(u, v) * {"R": 1 / value, "C": jw * value, "G": value * np.exp(-phase)}[e.kind]
        result.append(2 / 50 * ports @ np.linalg.solve(y, ports.T) - np.eye(len(ports)))
    return np.array(result)


def random_netlist(seed, passive=False):
    """A ladder with random cross-connections of every kind of element; each value is a fitted parameter."""
    random = np.random.default_rng(seed)
    delayed = random.random() < 0.5
    chain = [
        "p" if delayed else "in",
        *(f"n{i}" for i in range(random.integers(1, 7))),
        "q" if delayed else "out",
    ]
    lines, declarations, inductors = [], [], []

    def value(typical, signed=False):
        name, number = f"x{len(declarations)}", typical * 10 ** random.uniform(-0.5, 0.5)
        if signed:
            declarations.append(
                f".fit {name} {number * random.choice([-1, 1])} min={-4 * typical} max={4 * typical}"
            )
            return f"{{{name}}}"
        declarations.append(f".fit {name} {number}")
        forms = [
            "X",
            "X",
            "sqrt(X*T)",
            "X*X/T",
            "T*exp(sin(X/T))",
            "T*(X/T)^1.5",
            "abs(-X)+T*log(2+cos(X/T))-T/99",
        ]
        return "{" + str(random.choice(forms)).replace("X", name).replace("T", repr(typical)) + "}"

    def add(kind, a, b):
        name = f"{kind}{len(lines)}"
        if kind in "RLC":
            lines.append(f"{name} {a} {b} {value({'R': 80.0, 'L': 2e-9, 'C': 1e-12}[kind])}")
            inductors.extend([name] if kind == "L" else [])
        elif kind == "T":
            lines.append(f"{name} {a} 0 {b} 0 Z0={value(60.0)} TD={value(3e-11, signed=True)}")
        elif kind == "G":
            lines.append(f"{name} {a} {b} {' '.join(pair())} {value(0.01)} td={value(1e-11, signed=True)}")
        else:
            lines.append(f"{name} {a} {b} {value(1e-22)} td={value(1e-11)} source=s{random.integers(2)}")

    def pair():
        return random.choice([*chain, "0"], 2, replace=False)

    for a, b in pairwise(chain):
        add(random.choice(list("RLLCT")), a, b)
    for node in chain:
        add("R" if node in chain[:2] else random.choice(list("RLC")), node, "0")
    for _ in range(random.integers(2, 8)):
        add(random.choice(list("RLC" if passive else "RLCGGNN")), *pair())
    for i in range(min(len(inductors) - 1, 2)):
        lines.append(f"K{i} {inductors[i]} {inductors[i + 1]} {value(0.15, signed=True)}")
    if delayed:
        lines.append(f"Tin in 0 p 0 Z0=50 TD={value(2e-11, signed=True)}")
        lines.append(f"Tout q 0 out 0 Z0=50 TD={value(2e-11, signed=True)}")
    return parse_netlist("\n".join([".subckt random in out common", *lines, ".ends", *declarations]))
