"""The fits that lead to a diode: a free capacitance at each bias, and then the junction law."""

from dataclasses import dataclass, replace

import numpy as np

from extractor.arrays import FloatArray
from extractor.circuit.varactor_record import DELAYS
from extractor.fitting.varactor.mount import Sketch, likely_delays, sketch
from extractor.fitting.varactor.observations import CJ, CP, RS, Readings, Sweeps
from extractor.fitting.varactor.problem import LAW, Problem, junction_name
from extractor.fitting.varactor.uncertainty import resample
from extractor.fitting.varactor.unknowns import PACKAGE_SHARE, Unknowns
from extractor.fitting.variables import Variables

# A line at the ports costs most of what the data say about Ls and Cp, so it must earn its place: it has to
# divide the squared error by this, and that must not be mere rounding already.
_DELAY_GAIN, _EXACT = 3.0, 1e-10
# Starts for the law, as (Vj, M): abrupt, graded, and ever more hyperabrupt; each with these shares of Cp.
_LAW_STARTS = ((0.7, 0.5), (0.5, 0.25), (2.0, 1.0), (6.0, 3.0), (30.0, 15.0))
_PACKAGE_SHARES = (PACKAGE_SHARE, 0.7)
# Frequencies and biases that the search and the refits work on.
_COARSE_POINTS, _COARSE_BIASES, _COARSE_READINGS = 20, 16, 80


@dataclass(frozen=True, eq=False)
class Fitted:
    problem: Problem
    point: FloatArray

    @property
    def values(self) -> dict[str, float]:
        return {**self.problem.fixed, **self.problem.variables.values(self.point)}

    @property
    def circuit(self) -> FloatArray:
        return self.problem.circuit(self.point[None])[0][0]

    @property
    def misfit(self) -> float:
        return self.problem.misfit(self.point)


def fit_freely(voltage: FloatArray, sweeps: Sweeps, unknowns: Unknowns) -> Fitted:
    """One package and resistance, and a capacitance for each bias; port delays if the data call for them."""
    names = DELAYS[: sweeps.ports]
    held = np.array([unknowns.fixed.get(name, 0.0) for name in names])
    plain = _fit_sketch(voltage, sweeps, unknowns, sketch(sweeps, held), ())
    asked = any(name in unknowns.started or name in unknowns.ranges for name in names)
    if not unknowns.free(names) or (not asked and (plain.misfit < _EXACT or plain.problem.spare < 10)):
        return plain
    free = np.isin(names, unknowns.free(names))
    trials = [held, *(np.where(free, delays, held) for delays in likely_delays(sweeps))]
    fits = [_fit_sketch(voltage, sweeps, unknowns, sketch(sweeps, delays), names) for delays in trials]
    best = min(fits, key=lambda fitted: fitted.misfit)
    return best if asked or best.misfit * _DELAY_GAIN < plain.misfit else plain


def each_bias(fitted: Fitted) -> tuple[FloatArray, FloatArray, float]:
    """The terminal capacitance and the resistance that each bias alone asks for, and the misfit with them."""
    sweeps, circuit = fitted.problem.observed, fitted.circuit
    for _ in range(5):
        columns = sweeps.derivatives(circuit)[..., [CJ, RS]]
        columns[..., 0] *= circuit[:, CJ, None]
        step = -(np.linalg.pinv(columns) @ sweeps.residuals(circuit)[..., None])[..., 0]
        trial = circuit.copy()
        trial[:, CJ] *= np.exp(np.clip(step[:, 0], -1, 1))
        trial[:, RS] += step[:, 1]
        before, after = (np.sum(sweeps.residuals(at) ** 2, axis=1) for at in (circuit, trial))
        circuit = np.where((after < before)[:, None], trial, circuit)
    return circuit[:, CJ] + circuit[:, CP], circuit[:, RS], float(np.sum(sweeps.residuals(circuit) ** 2))


def fit_law(voltage: FloatArray, capacitance: FloatArray, unknowns: Unknowns) -> Fitted:
    """The junction law and a fixed capacitance, to a C-V curve."""
    at_zero, least = float(np.interp(0.0, voltage, capacitance)), float(capacitance.min())
    typical = {name: unknowns.declared[name].typical for name in LAW}
    variables = unknowns.variables(typical | {"Cj0": at_zero, "Cp": PACKAGE_SHARE * least})
    problem = Problem(variables, unknowns.fixed, voltage, Readings(capacitance))
    if not variables.names:
        return Fitted(problem, np.zeros(0))
    nearest = int(np.argmin(np.abs(voltage)))
    starts = [variables.centre]
    for vj, m in _LAW_STARTS:
        for share in _PACKAGE_SHARES:
            cj0 = (capacitance[nearest] - share * least) * (1 + max(voltage[nearest], 0) / vj) ** m
            starts.append(variables.point({"Cj0": cj0, "Vj": vj, "M": m, "Cp": share * least}))
    few = _spread_out(len(voltage), _COARSE_READINGS)
    coarse = replace(problem, voltage=voltage[few], observed=problem.observed.at_biases(few))
    return Fitted(problem, problem.best(coarse.best(np.array(starts), 100)))


def fit_law_to_sweeps(free: Fitted, law: Fitted) -> Fitted:
    """From the two fits that have each found a part of it."""
    sweeps = free.problem.observed
    assert isinstance(sweeps, Sweeps)
    own = {parameter.name: parameter for parameter in _shared(free.problem.variables)}
    variables = Variables(tuple(({p.name: p for p in law.problem.variables.parameters} | own).values()))
    problem = replace(free.problem, variables=variables, fixed=law.problem.fixed)
    if not variables.names:
        return Fitted(problem, np.zeros(0))
    starts = np.array([variables.point(free.values | law.values), variables.point(law.values | free.values)])
    coarse = replace(problem, observed=sweeps.merged(free.circuit, _COARSE_POINTS))
    return Fitted(problem, problem.best(coarse.best(starts)))


def equally_good(fitted: Fitted, count: int, seed: int) -> tuple[Variables, FloatArray, FloatArray]:
    """The variables, the fit in them, and `count` resampled points. Free junctions are left out but for the
    one nearest to 0 V."""
    problem, circuit = fitted.problem, fitted.circuit
    observed, voltage = problem.observed, problem.voltage
    shared = _shared(problem.variables)
    junctions = problem.variables.parameters[len(shared) :]
    if isinstance(observed, Sweeps):
        few = np.union1d(_spread_out(len(voltage), _COARSE_BIASES), np.argmin(np.abs(voltage)))
        observed = observed.merged(circuit, _COARSE_POINTS).at_biases(few)
    else:
        few = _spread_out(len(voltage), _COARSE_READINGS)
        observed = observed.at_biases(few)
    kept = [
        replace(junctions[bias], name=junction_name(place)) for place, bias in enumerate(few) if junctions
    ]
    coarse = Problem(Variables((*shared, *kept)), problem.fixed, voltage[few], observed)
    point = np.r_[fitted.point[: len(shared)], fitted.point[len(shared) + few] if junctions else []]
    minimum = coarse.best(point)
    # The samples scatter about the minimum on few data, which lies a little beside the final one.
    samples = coarse.variables.clipped(resample(coarse, minimum, count, seed) + (point - minimum))
    columns, parameters = list(range(len(shared))), list(shared)
    if junctions:
        nearest = int(np.argmin(np.abs(voltage[few])))
        columns.append(len(shared) + nearest)
        parameters.append(replace(kept[nearest], name="Cj0"))
    return Variables(tuple(parameters)), point[columns], samples[:, columns]


def _fit_sketch(
    voltage: FloatArray, sweeps: Sweeps, unknowns: Unknowns, first: Sketch, delays: tuple[str, ...]
) -> Fitted:
    top, least = 2 * np.pi * sweeps.frequency.max(), float(first.capacitance.min())
    package = unknowns.fixed.get("Cp", PACKAGE_SHARE * least)
    # Where the first estimate is lost in the noise: a Q of 100, and a resonance well above the band.
    typical = {
        "Rs": first.resistance if first.resistance > 0 else 0.01 / (top * least),
        "Ls": first.inductance or min(unknowns.declared["Ls"].typical, 0.01 / (top**2 * least)),
        "Cp": package,
    }
    junctions = np.maximum(first.capacitance - package, 0.1 * first.capacitance)
    variables = unknowns.variables(typical | dict.fromkeys(delays, 0.0), junctions)
    start = variables.point(dict(zip(delays, first.delays.tolist(), strict=False)) | dict(unknowns.started))
    fixed = {name: value for name, value in unknowns.fixed.items() if name not in LAW}
    problem = Problem(variables, fixed, voltage, sweeps)
    rough = replace(problem, observed=sweeps.thinned(2 * _COARSE_POINTS)).best(start, 60)
    return Fitted(problem, problem.best(rough, 30))


def _shared(variables: Variables) -> tuple:
    return tuple(parameter for parameter in variables.parameters if not parameter.name.startswith("Cj_"))


def _spread_out(length: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(int))
