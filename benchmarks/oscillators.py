"""Oscillators on real devices, started in ngspice: python -m benchmarks.oscillators [EVERY]

Every EVERY-th device (default 3; 1 for all) is fitted with causal delays. It gets an oscillator at 1 GHz, one
at half its top measured frequency, and one tuned from 0.9 to 1.1 GHz, which is started at both ends.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import extractor
from benchmarks.devices import reference_devices
from extractor.circuit.varactor import Varactor
from extractor.design.oscillator import design_oscillator
from tests.design.oscillator.startup import start_up

# A hyperabrupt diode's data-sheet values.
DIODE = Varactor(Cj0=2.25e-12, Vj=3.5, M=1.4, Rs=4.8, Ls=0.7e-9, Cp=0.07e-12, breakdown=22.0)
TUNE = (0.9e9, 1.1e9)
# Long enough for other modes to die away, and too short for the diode to be driven into conduction.
TIME_CONSTANTS, CYCLES = 8, (20, 60)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def frequency_error(design, frequency, folder, vtune=None):
    """As a fraction; infinite if the design misses its specification or the transient does not grow."""
    if design.missed:
        return np.inf
    cycles = np.clip(TIME_CONSTANTS * design.figures["time_constant"].value * frequency, *CYCLES)
    try:
        measured, growth = start_up(design, frequency, folder, vtune, round(cycles))
    except AssertionError:  # ngspice gave up
        return np.inf
    return abs(measured / frequency - 1) if growth > 0 else np.inf


def run_device(device, folder):
    """The errors of its two fixed oscillators and of its tuned one, and the design's time over the fit's."""
    _, fit_time = timed(extractor.fit, device.measurement)
    model = extractor.fit(device.measurement, causal=True).model
    high = float(f"{model.band[1] / 2:.2g}")
    low_design, design_time = timed(design_oscillator, model, frequency=1e9)
    high_design = design_oscillator(model, frequency=high)
    tuned = design_oscillator(model, varactor=DIODE, tune=TUNE)
    voltages = [tuned.figures[f"{end}_voltage"].value for end in ("low", "high")]
    errors = [
        frequency_error(low_design, 1e9, folder),
        frequency_error(high_design, high, folder),
        max(frequency_error(tuned, end, folder, v) for end, v in zip(TUNE, voltages, strict=True)),
    ]
    margin, quality = (low_design.figures[name].value for name in ("startup_margin", "loaded_q"))
    print(
        f"{device.name:14} {low_design.title.split()[0]:17} {margin:6.1f} {quality:5.0f} {errors[0]:9.3%}"
        f" {high / 1e9:6.3g} {errors[1]:9.3%} {errors[2]:9.3%} {design_time / fit_time:11.2f}",
        flush=True,
    )
    return (*errors, design_time / fit_time)


def main(every=3):
    warnings.simplefilter("ignore", extractor.ExtractorWarning)
    devices = reference_devices(every)
    design_oscillator(extractor.fit(devices[0].measurement).model, frequency=1e9)  # loads the solver
    print(f"{'Device':14} {'At 1 GHz':17} Margin     Q     Error    GHz     Error     Tuned  Design/fit")
    with tempfile.TemporaryDirectory() as folder:
        results = np.array([run_device(device, Path(folder)) for device in devices])
    ratios = results[:, 3]
    for name, errors in zip(("1 GHz", "half the top frequency", "tuned"), results.T, strict=False):
        started = errors[errors < 0.01]
        print(
            f"{name}: {len(started)} of {len(errors)} grow within 1 %; the worst is {started.max():.3%} off"
        )
    print(f"Design time over a default fit's: median {np.median(ratios):.2f}, most {ratios.max():.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
