"""Amplifiers on real devices, checked in ngspice: python -m benchmarks.amplifiers [EVERY]

Every EVERY-th device (default 1) gets a default fit and three amplifiers at a quarter of its top measured
frequency: for the most gain, for the least noise, and for a gain 4 dB under MAG or MSG from lossy E24 parts.
A fourth covers the octave below twice that frequency.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import extractor
from benchmarks.devices import reference_devices
from extractor.network.twoport import max_gain, mu_factor
from tests.support import ngspice_noise_figure_db, ngspice_s

REAL_PARTS = {"inductor_q": 50, "capacitor_q": 200, "series": "E24"}
# ngspice's mu is searched from this share of the design frequency, to this many times the top of the data.
MU_FROM, MU_TO = 0.01, 2


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def in_ngspice(design, low, high, folder):
    """Gain and noise figure in dB on 101 points."""
    sweep = f"lin 101 {low} {high}"
    gain = 20 * np.log10(np.abs(ngspice_s(design.spice, "amplifier", sweep, folder)[1][:, 1, 0]))
    return gain, ngspice_noise_figure_db(design.spice, "amplifier", sweep, folder)[1]


def least_mu(design, frequency, model, folder):
    sweep = f"dec 500 {MU_FROM * frequency} {MU_TO * model.band[1]}"
    return mu_factor(ngspice_s(design.spice, "amplifier", sweep, folder)[1]).min()


def run_device(device, folder):
    fitted, fit_time = timed(extractor.fit, device.measurement)
    model = fitted.model
    frequency = float(f"{max(model.band[1] / 4, model.band[0]):.3g}")
    asked = round(10 * np.log10(max_gain(model.s(frequency))[0])) - 4
    most, design_time = timed(extractor.design_amplifier, model, frequency=frequency)
    quiet = extractor.design_amplifier(model, frequency=frequency, goal="noise")
    held = extractor.design_amplifier(model, frequency=frequency, gain_db=asked, **REAL_PARTS)
    octave, octave_time = timed(
        extractor.design_amplifier, model, band=(frequency, 2 * frequency), flatness_db=0.5
    )
    narrow = (most, quiet, held)
    gain, noise = np.array([in_ngspice(one, frequency, 2 * frequency, folder) for one in narrow])[..., 0].T

    def predicted(name):
        return np.array([one.figures[name].value for one in narrow])

    return {
        "GHz": frequency / 1e9,
        "gain": gain[0],
        "under MSG": predicted("device_max_gain_db")[0] - gain[0],
        "over NFmin": noise[1] - predicted("device_nf_min_db")[1],
        "off asked": abs(gain[2] - asked),
        "octave ±": np.ptp(in_ngspice(octave, frequency, 2 * frequency, folder)[0]) / 2,
        "gain error": np.abs(gain - predicted("gain_db")).max(),
        "NF error": np.abs(noise - predicted("noise_figure_db")).max(),
        "mu - 1": min(least_mu(one, frequency, model, folder) for one in (*narrow, octave)) - 1,
        "measured": np.abs(predicted("measured_gain_shift_db")).max(),
        "missed": sum(bool(one.missed) for one in (*narrow, octave)),
        "time/fit": design_time / fit_time,
        "octave/fit": octave_time / fit_time,
    }


def low_noise_example(device, folder):
    model = extractor.fit(device.measurement).model
    design, measured = (
        extractor.design_amplifier(model, frequency=915e6, goal="noise"),
        device.measurement.noise,
    )
    gain, noise = (curve[0] for curve in in_ngspice(design, 915e6, 1e9, folder))
    print(
        f"\nBFU520 at 915 MHz, least noise: {noise:.3f} dB with {gain:.1f} dB of gain;"
        f" measured NFmin {np.interp(915e6, measured.frequency, measured.nf_min_db):.3f} dB;"
        f" least mu - 1 = {least_mu(design, 915e6, model, folder) - 1:.1e}"
    )


def print_row(name, cells):
    print(
        f"{name:14}" + "".join(f"{cell:>11}" if isinstance(cell, str) else f"{cell:11.3g}" for cell in cells)
    )


def main(every=1):
    warnings.simplefilter("ignore", extractor.ExtractorWarning)
    devices, rows = reference_devices(), []
    extractor.design_amplifier(
        extractor.fit(devices[0].measurement).model, frequency=1e9
    )  # loads the kernels
    with tempfile.TemporaryDirectory() as scratch:
        for device in devices[::every]:
            row = run_device(device, Path(scratch))
            if not rows:
                print_row("", row)
            rows.append(list(row.values()))
            print_row(device.name, rows[-1])
        for name, summary in (("least", np.min), ("median", np.median), ("most", np.max)):
            print_row(name, summary(rows, axis=0))
        low_noise_example(next(device for device in devices if device.name == "BFU520"), Path(scratch))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
