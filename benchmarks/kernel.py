"""The kernel beside a bare JᵀJ, and a whole fit's time and memory against the number of points."""

import resource
import subprocess
import sys
import time
import timeit

import numpy as np

import extractor
from benchmarks.simulated import draw_values, simulate, spoiled
from extractor.circuit.library import load_netlist
from extractor.fitting.observed import observe
from extractor.fitting.problem import Problem
from extractor.threads import one_blas_thread

_REPEATS = 400


def measurement_of(points):
    random = np.random.default_rng(0)
    return spoiled(*simulate("bjt", draw_values("bjt", random), points=points), random)


def least_seconds(call):
    return min(timeit.repeat(call, number=1, repeat=30)) / _REPEATS


def kernel_cost(topology, measurement):
    problem = Problem(load_netlist(topology), observe(measurement.frequency, measurement.s), threads=1)
    points = np.tile(problem.variables.centre, (_REPEATS, 1))
    jacobian = np.ascontiguousarray(problem.linearize(points[0])[0].T)
    whole = least_seconds(lambda: problem.descend(points, 0))
    product = least_seconds(lambda: [jacobian.T @ jacobian for _ in range(_REPEATS)])
    shape = f"{jacobian.shape[1]} values, {len(measurement.frequency)} frequencies"
    print(f"{topology} ({shape}): residual + Jacobian + JᵀJ {1e6 * whole:.1f} µs,", end=" ")
    print(f"NumPy's JᵀJ alone {1e6 * product:.1f} µs, ratio {whole / product:.2f}")


def one_long_fit(points):
    extractor.fit(measurement_of(40), "bjt")
    measurement, began = measurement_of(points), time.perf_counter()
    error = extractor.fit(measurement).error
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"auto on {points:6,} points: {seconds:.2f} s, {1e3 * seconds / points:.2f} ms a point,", end=" ")
    print(f"peak {peak:.0f} MB, error {error:.2%}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        one_long_fit(int(sys.argv[1]))
    else:
        with one_blas_thread():
            for name in ("bjt-classic", "bjt", "fet"):
                kernel_cost(name, measurement_of(32))
        for count in (201, 2001, 20001):
            subprocess.run([sys.executable, "-m", "benchmarks.kernel", str(count)], check=True)
