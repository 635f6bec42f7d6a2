"""What a user would write without this package: the same circuit and error, from one start at typical values."""

import time
from dataclasses import dataclass

import lmfit
import numpy as np
from scipy.optimize import least_squares

from extractor.circuit.expression import Operation
from extractor.circuit.netlist import COMMON
from extractor.fitting.variables import Variables

MOST_EVALUATIONS = 10_000


@dataclass(frozen=True)
class Run:
    seconds: float
    error: float
    evaluations: int
    compile_seconds: float = 0.0


class DenseCircuit:
    """A built-in topology's nodal matrix as a sum of fixed patterns, for NumPy or JAX (`xp`)."""

    def __init__(self, netlist, measurement):
        kept = measurement.frequency > 0
        self.frequency, self.s = measurement.frequency[kept], measurement.renormalized().s[kept]
        self.weight = 0.5 / np.linalg.norm(self.s, axis=0)
        self.netlist = netlist
        self.variables = Variables(
            tuple(p for p in netlist.parameters if p.name not in netlist.noise_parameters)
        )
        self.lines = [e for e in netlist.elements if e.kind == "T"]
        self.parts = [e for e in netlist.elements if e.kind in "RLCG"]
        self.couplings = [e for e in netlist.elements if e.kind == "K"]
        self.port_nodes = ("p1", "p2") if self.lines else ("in", "out")
        self.nodes = list(dict.fromkeys(node for e in self.parts for node in e.nodes if node != COMMON))
        self.ports = np.array([self._across((node, COMMON)) for node in self.port_nodes])
        self.pairs = [(e.nodes[:2], e.nodes[-2:]) for e in self.parts]
        by_name = {e.name: e for e in self.parts}
        for first, second in ([by_name[name].nodes for name in k.coupled] for k in self.couplings):
            self.pairs += [(first, second), (second, first)]
        self.patterns = np.array([np.outer(self._across(u), self._across(v)).ravel() for u, v in self.pairs])

    def _across(self, pair):
        return np.array([(node == pair[0]) * 1.0 - (node == pair[1]) for node in self.nodes])

    def admittances(self, point, xp):
        """One for each of `pairs`, against frequency; and the ports' phase factors."""
        variables, jw = self.variables, 2j * np.pi * self.frequency
        numbers = xp.where(variables.logarithmic, xp.exp(point), point * variables.scale)
        values = self.netlist.fixed_values | {name: numbers[i] for i, name in enumerate(variables.names)}

        def number(expression):
            if isinstance(expression, Operation):
                a, b = map(number, expression.arguments)
                return {"*": a * b, "/": a / b}[expression.name]
            return values.get(expression, expression or 0.0)

        y = {}
        for e in self.parts:
            if e.kind == "G":
                y[e.name] = number(e.value) * xp.exp(-jw * number(e.delay))
            elif e.kind == "C":
                y[e.name] = jw * number(e.value)
            else:
                y[e.name] = (1 / jw if e.kind == "L" else np.ones_like(jw)) / number(e.value)
        mutual = []
        for k in self.couplings:
            first, second = k.coupled
            y[first], y[second] = (y[name] / (1 - number(k.value) ** 2) for name in k.coupled)
            mutual += 2 * [-number(k.value) * xp.sqrt((y[first] * jw).real * (y[second] * jw).real) / jw]
        delays = [number(line.delay) for line in self.lines] or [0.0, 0.0]
        return xp.stack([*y.values(), *mutual], axis=-1), xp.stack([xp.exp(-jw * d) for d in delays], axis=-1)

    def residuals(self, point, xp=np):
        y, phases = self.admittances(point, xp)
        size = len(self.nodes)
        matrix = (y @ self.patterns).reshape(-1, size, size) + self.ports.T @ self.ports / 50
        drive = np.broadcast_to(self.ports.T + 0j, (len(y), size, 2))
        return self.weighted(2 / 50 * self.ports @ xp.linalg.solve(matrix, drive) - np.eye(2), phases, xp)

    def weighted(self, s, phases, xp=np):
        difference = ((s * phases[:, :, None] * phases[:, None, :] - self.s) * self.weight).ravel()
        return xp.concatenate([difference.real, difference.imag])


def _under_lmfit(circuit, residuals, limit):
    variables, parameters, errors = circuit.variables, lmfit.Parameters(), []
    for name, *numbers in zip(variables.names, variables.centre, variables.low, variables.high, strict=True):
        parameters.add(name, numbers[0], min=numbers[1], max=numbers[2])

    def objective(at):
        difference = residuals(np.array([at[name].value for name in variables.names]))
        errors.append(np.linalg.norm(difference))
        return difference

    began = time.perf_counter()
    lmfit.minimize(objective, parameters, method="least_squares", max_nfev=limit)
    return Run(time.perf_counter() - began, min(errors), len(errors))


def plain_script(circuit):
    """A dense NumPy solve of all frequencies at once, under lmfit's finite differences."""
    return _under_lmfit(circuit, circuit.residuals, MOST_EVALUATIONS)


def scikit_rf_circuit(circuit, plain, timed=3):
    """scikit-rf's Circuit under lmfit. It would take the plain script's steps, so a few are timed and scaled."""
    import skrf

    frequency = skrf.Frequency.from_f(circuit.frequency, unit="Hz")
    coupled = {name: k.name for k in circuit.couplings for name in k.coupled}
    owners = [coupled.get(e.name, e.name) for e in circuit.parts] + [
        k.name for k in circuit.couplings for _ in "ab"
    ]

    def residuals(point):
        y, phases = circuit.admittances(point, np)
        joints = {node: [] for node in circuit.nodes}
        for i, node in enumerate(circuit.port_nodes):
            joints[node].append((skrf.circuit.Circuit.Port(frequency, f"port{i + 1}"), 0))
        for owner in dict.fromkeys(owners):
            own = [i for i, name in enumerate(owners) if name == owner]
            matrix = (y[:, own] @ circuit.patterns[own]).reshape(len(y), len(circuit.nodes), -1)
            touched = [
                i for i, n in enumerate(circuit.nodes) if any(n in sum(circuit.pairs[j], ()) for j in own)
            ]
            s = skrf.network.y2s(matrix[:, touched][:, :, touched], 50)
            network = skrf.Network(frequency=frequency, s=s, z0=50, name=owner)
            for port, i in enumerate(touched):
                joints[circuit.nodes[i]].append((network, port))
        ordered = [joints.pop(node) for node in circuit.port_nodes] + list(joints.values())
        return circuit.weighted(skrf.circuit.Circuit(ordered).s_external, phases)

    start = circuit.variables.centre
    assert np.allclose(residuals(start), circuit.residuals(start), atol=1e-5)
    run = _under_lmfit(circuit, residuals, timed)
    return Run(run.seconds / run.evaluations * plain.evaluations, plain.error, plain.evaluations)


def jax_model(circuit, goal, most_starts=2):
    """Jit-compiled, with automatic derivatives, under SciPy; started again until its error is within `goal`."""
    import jax

    jax.config.update("jax_enable_x64", True)
    variables, random = circuit.variables, np.random.default_rng(0)
    residuals = jax.jit(lambda point: circuit.residuals(point, jax.numpy))
    jacobian = jax.jit(jax.jacfwd(residuals))
    began = time.perf_counter()
    np.asarray(residuals(variables.centre)), np.asarray(jacobian(variables.centre))
    compiled = time.perf_counter()
    errors = []

    class Reached(Exception):
        pass

    def objective(point):
        difference = np.asarray(residuals(point))
        errors.append(np.linalg.norm(difference))
        if errors[-1] <= goal:
            raise Reached
        return difference

    try:
        for attempt in range(most_starts):
            start = (
                variables.centre
                + (attempt > 0) * random.standard_normal(len(variables.names)) @ variables.root
            )
            bounds = (variables.low, variables.high)
            least_squares(
                objective,
                variables.clipped(start),
                lambda p: np.asarray(jacobian(p)),
                bounds,
                ftol=1e-5,
                max_nfev=150,
            )
    except Reached:
        pass
    return Run(time.perf_counter() - compiled, min(errors), len(errors), compiled - began)
