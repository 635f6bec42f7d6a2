"""Remake the simulated example measurements: python -m measurements.make [FOLDER]. Needs ngspice."""

import sys
import zlib
from pathlib import Path

import numpy as np

from measurements import bench, devices

LABEL = "SIMULATED with ngspice by measurements/make.py, with random noise added. This is no real device."
PACKAGE_SWEEP = (0.1e9, 10e9, 100)
FAMILY_SWEEP = (0.2e9, 10e9, 50)
NOISE_SWEEP = (0.5e9, 6e9, 12)
WAFER_SWEEP = (1e9, 50e9, 50)
# (Vce, Ic) of the single example, and the grid of the family.
BIAS = (2.0, 10e-3)
FAMILY_BIASES = [(vce, ic) for vce in (2.0, 3.0) for ic in (2e-3, 5e-3, 10e-3, 20e-3)]
WAFER_BIASES = [(1.2, vbe) for vbe in (0.76, 0.78, 0.80, 0.82, 0.84)]
# RMS scatter, as of a well calibrated analyser and tuner: a part of each |S|, a floor, and the noise block's.
S_SCATTER, S_FLOOR = 0.002, 2e-5
NF_SCATTER_DB, GAMMA_SCATTER, RN_SCATTER = 0.015, 0.005, 0.01


def make(folder: Path) -> None:
    files = {"bjt_simulated.s2p": _bipolar(*BIAS, PACKAGE_SWEEP), "fet_simulated.s2p": _fet(2.0, 15e-3)}
    for vce, ic in FAMILY_BIASES:
        files[f"bjt_family_simulated/vce_{vce:g}V_ic_{1e3 * ic:02g}mA.s2p"] = _bipolar(vce, ic, FAMILY_SWEEP)
    for name, title, device, sweep in [
        ("empty_package_simulated/open", "Empty package, open", devices.OPEN_PACKAGE, PACKAGE_SWEEP),
        ("empty_package_simulated/short", "Empty package, shorted", devices.SHORTED_PACKAGE, PACKAGE_SWEEP),
        ("wafer_simulated/open", "Open dummy", devices.OPEN_PADS, WAFER_SWEEP),
        ("wafer_simulated/short", "Short dummy", devices.SHORTED_PADS, WAFER_SWEEP),
    ]:
        files[f"{name}.s2p"] = _touchstone([title], *bench.s_parameters(device, sweep))
    files["wafer_simulated/sweep.mdm"] = _wafer_sweep()
    for name, lines in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("\n".join(lines) + "\n", newline="\n")


def _bipolar(vce, ic, sweep):
    device = devices.PACKAGED_BIPOLAR
    vbe = bench.input_voltage(device, vce, ic)
    header = ["Packaged npn bipolar transistor, common emitter", f"VCE = {vce:g} V, IC = {1e3 * ic:g} mA"]
    frequency, nf_min, gamma, rn = bench.noise_parameters(device, NOISE_SWEEP, vbe, vce)
    random = _random(f"noise {header}")
    nf_min += NF_SCATTER_DB * random.standard_normal(len(rn))
    gamma += GAMMA_SCATTER * _complex_normal(random, len(rn))
    rn *= 1 + RN_SCATTER * random.standard_normal(len(rn))
    noise = [
        f"{f / 1e9:6.3f} {nf:7.3f} {abs(g):7.4f} {np.angle(g, deg=True):8.2f} {r / 50:7.4f}"
        for f, nf, g, r in zip(frequency, nf_min, gamma, rn, strict=True)
    ]
    lines = _touchstone(header, *bench.s_parameters(device, sweep, vbe, vce))
    return [*lines, "! f/GHz  NFmin/dB  |Gopt|  angle  Rn/50", *noise]


def _fet(vds, current):
    vgs = bench.input_voltage(devices.PACKAGED_FET, vds, current, -0.79, 0.0)
    header = ["Packaged GaAs FET, common source", f"VDS = {vds:g} V, ID = {1e3 * current:g} mA"]
    return _touchstone(header, *bench.s_parameters(devices.PACKAGED_FET, (0.2e9, 12e9, 60), vgs, vds))


def _touchstone(header, frequency, s):
    lines = [f"! {text}" for text in (LABEL, *header)]
    lines += ["# GHz S MA R 50", "! f/GHz, then magnitude and angle of S11, S21, S12, S22"]
    for f, matrix in zip(frequency, _scattered(s, f"{header}"), strict=True):
        pairs = (f"{abs(value):10.6f} {np.angle(value, deg=True):8.3f}" for value in matrix.T.flat)
        lines.append(f"{f / 1e9:6.3f} {' '.join(pairs)}")
    return lines


def _wafer_sweep():
    """IC-CAP's MDM: the raw S-parameters of the transistor between its pads, one block a bias."""
    (vce, first), (_, last) = WAFER_BIASES[0], WAFER_BIASES[-1]
    count, (low, high, points) = len(WAFER_BIASES), WAFER_SWEEP
    lines = [
        "! VERSION = 6.00",
        f"! {LABEL}",
        "! SiGe bipolar transistor on a wafer, with its probe pads",
        "BEGIN_HEADER",
        " ICCAP_INPUTS",
        f"  freq F LIN 1 {low:g} {high:g} {points} {(high - low) / (points - 1):g}",
        f"  vb V B GROUND SMU1 0.01 LIN 2 {first:g} {last:g} {count} {(last - first) / (count - 1):g}",
        f"  vc V C GROUND SMU2 0.05 CON {vce:g}",
        " ICCAP_OUTPUTS",
        "  ib I B GROUND SMU1 M",
        "  ic I C GROUND SMU2 M",
        "  S S B C GROUND NWA M",
        "END_HEADER",
    ]
    names = " ".join(f"{part}:S({row},{column})" for row in (1, 2) for column in (1, 2) for part in "RI")
    for vce, vbe in WAFER_BIASES:
        point = bench.operating_point(devices.WAFER_BIPOLAR, vbe, vce)
        frequency, s = bench.s_parameters(devices.WAFER_BIPOLAR, WAFER_SWEEP, vbe, vce)
        lines += [
            "",
            "BEGIN_DB",
            f" ICCAP_VAR vb {vbe:g}",
            f" ICCAP_VAR vc {vce:g}",
            "",
            f" #freq ib ic {names}",
        ]
        for f, matrix in zip(frequency, _scattered(s, f"wafer {vbe}"), strict=True):
            numbers = " ".join(f"{value.real:.6g} {value.imag:.6g}" for value in matrix.flat)
            lines.append(f"  {f:g} {point['ib']:.5g} {point['ic']:.5g} {numbers}")
        lines.append("END_DB")
    return lines


def _scattered(s, name):
    return s + (S_SCATTER * np.abs(s) + S_FLOOR) * _complex_normal(_random(name), s.shape)


def _random(name):
    """Seeded by name, so that adding a file leaves the others as they are."""
    return np.random.default_rng(zlib.crc32(name.encode()))


def _complex_normal(random, shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


if __name__ == "__main__":
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
