"""Families of a small known circuit, for tests that need a joint fit to be quick."""

from functools import cache

import numpy as np

import extractor
from extractor.network.measurement import Source
from tests.support import ROOT

FILES = sorted((ROOT / "measurements/bjt_family_simulated").glob("*.s2p"))
FREQUENCY = np.linspace(0.2e9, 8e9, 30)
NETLIST = """\
* hybrid-pi between two leads
.subckt small in out common
Lb  in b       {Lb}
Rb  b  bi      {r_b}
Rpi bi common  {beta/gm}
Cpi bi common  {C_pi}
Cmu bi c       {C_mu}
Ro  c  common  2k
G1  c  common bi common {gm}
Lc  c  out     {Lc}
.ends
.param beta=100
.fit Lb   0.3n min=0.01n max=5n shared
.fit Lc   0.3n min=0.01n max=5n shared
.fit r_b  10   min=0.5   max=200 shared
.fit C_pi 2p   min=0.05p max=100p
.fit C_mu 0.1p min=1f    max=5p
.fit gm   0.2  min=1m    max=5
"""
SHARED = {"Lb": 0.7e-9, "Lc": 0.45e-9, "r_b": 14.0}


def true_values(vce, ic):
    gm = ic / 0.026
    return SHARED | {"gm": gm, "C_pi": 0.6e-12 + 5e-12 * gm, "C_mu": 0.2e-12 / (1 + vce / 0.7) ** 0.4}


def true_s(values, frequency=FREQUENCY):
    """By closed form: the chip's Y matrix, with the leads in series."""
    jw = 2j * np.pi * frequency
    feedback = jw * values["C_mu"]
    y = [
        [values["gm"] / 100 + jw * values["C_pi"] + feedback, -feedback],
        [values["gm"] - feedback, 1 / 2e3 + feedback],
    ]
    z = np.linalg.inv(np.moveaxis(np.array(y), -1, 0))
    z[:, 0, 0] += values["r_b"] + jw * values["Lb"]
    z[:, 1, 1] += jw * values["Lc"]
    return (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))


def measured(vce, ic, white=0.002, ripple=0.0, seed=0, **changed):
    """The ripple is the same at every bias, as a calibration's is."""
    s, random = true_s(true_values(vce, ic) | changed), np.random.default_rng([seed, int(1e6 * ic * vce)])
    noise = (random.standard_normal(s.shape) + 1j * random.standard_normal(s.shape)) / np.sqrt(2)
    cycles, phase = np.random.default_rng(seed).uniform([[[0.5]], [[0]]], [[[2.5]], [[1]]], (2, 2, 2))
    slow = np.exp(2j * np.pi * (cycles * (FREQUENCY / FREQUENCY[-1])[:, None, None] + phase))
    source = Source(f"{vce:g}V_{1e3 * ic:g}mA.s2p")
    return extractor.Measurement(
        FREQUENCY, s * (1 + white * noise + ripple * slow), bias={"vce": vce, "ic": ic}, source=source
    )


def fit_small(folder, measurements, **options):
    (folder / "small.cir").write_text(NETLIST)
    return extractor.fit_joint(measurements, folder / "small.cir", **{"effort": "quick", **options})


@cache
def simulated_family():
    """The example family, fitted once for all tests."""
    return extractor.fit_joint(FILES, effort="quick")
