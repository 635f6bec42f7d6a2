"""Accuracy on every real device, and speed beside three baselines in the same run."""

import argparse
import importlib.util
import time

import numpy as np

import extractor
from benchmarks.baselines import DenseCircuit, jax_model, plain_script, scikit_rf_circuit
from benchmarks.devices import reference_devices
from extractor.circuit.library import load_netlist
from extractor.threads import one_blas_thread


def timed_fit(device, model, **options):
    """The result, and the median time of three."""
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        result = extractor.fit(device.measurement, model, **options)
        seconds.append(time.perf_counter() - began)
    return result, float(np.median(seconds))


def accuracy_table(devices):
    print("Error in per cent, with default options; in brackets, 1.15 x the study's error + 0.1")
    print(f"{'device':14} {'bjt-classic':>15} {'bjt or fet':>15} {'auto':>15}  auto's verdict and circuit")
    errors, misses = [], 0
    for device in devices:
        results = {model: extractor.fit(device.measurement, model) for model in device.reached}
        cells = [f"{100 * r.error:.2f} ({100 * device.limit(model):.2f})" for model, r in results.items()]
        misses += sum(r.error > device.limit(model) for model, r in results.items())
        auto = results["auto"]
        added = sum(change.action == "added" for change in auto.summary.changes)
        row = " ".join(f"{cell:>15}" for cell in ["", *cells][-3:])
        print(f"{device.name:14} {row}  {auto.verdict}, {auto.model.topology} + {added}", flush=True)
        errors.append(
            [
                results[model].error if model in results else np.nan
                for model in ("bjt-classic", device.kind, "auto")
            ]
        )
    print(
        f"{'median':14}",
        *(f"{100 * e:15.2f}" for e in np.nanmedian(errors, axis=0)),
        f" {misses} above the limit",
    )


def speed_table(devices, with_jax):
    print(
        "\nSeconds for one topology (S-parameters only, as the baselines; intervals included) and its error;"
    )
    print("then how many times as long each baseline takes, and its error")
    print(
        f"{'device':14} {'ours':>14} {'plain script':>17} {'scikit-rf':>9} {'JAX':>15} {'its compile':>11}",
        end="",
    )
    print(f" {'plain / ours with noise':>23} {'plain / auto':>12}")
    rows, worse = [], 0
    for device in devices:
        ours, seconds = timed_fit(device, device.kind, noise=False)
        circuit = DenseCircuit(load_netlist(device.kind), device.measurement)
        with one_blas_thread():
            plain = plain_script(circuit)
            scikit_rf = scikit_rf_circuit(circuit, plain)
        jax = jax_model(circuit, ours.error) if with_jax else None
        others = [plain.seconds / timed_fit(device, model)[1] for model in (device.kind, "auto")]
        compiled = (jax.seconds / seconds, jax.error, jax.compile_seconds) if jax else [np.nan] * 3
        rows.append(
            [
                seconds,
                ours.error,
                plain.seconds / seconds,
                plain.error,
                scikit_rf.seconds / seconds,
                *compiled,
                *others,
            ]
        )
        worse += ours.error > plain.error
        print_speeds(device.name, rows[-1])
    print_speeds("median", np.median(rows, axis=0))
    print(
        f"Our error is above the plain script's on {worse} of {len(rows)}; median ratio of the two errors",
        end=" ",
    )
    print(f"{np.median([row[1] / row[3] for row in rows]):.3f}")


def print_speeds(name, row):
    layout = "{:14} {:6.3f} {:7.2%} {:8.0f}x {:7.2%} {:8.0f}x {:6.1f}x {:7.2%} {:9.1f} s {:22.0f}x {:11.1f}x"
    print(layout.format(name, *row), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every Nth device only")
    parser.add_argument("--no-baselines", action="store_true", help="the accuracy table alone")
    arguments = parser.parse_args()
    chosen = reference_devices(arguments.every)
    accuracy_table(chosen)
    if not arguments.no_baselines:
        speed_table(chosen, importlib.util.find_spec("jax") is not None)
