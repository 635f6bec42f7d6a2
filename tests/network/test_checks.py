from dataclasses import replace

import numpy as np
import pytest

from extractor.network.checks import check_transistor
from extractor.network.measurement import Measurement
from extractor.readers.api import read, read_all
from tests.readers.samples import FREQUENCY, TOUCHSTONE, S, assert_is_sample, saved
from tests.support import real_data


def transistor(points, noise=0.0):
    frequency = np.linspace(1e8, 6e9, points)
    pole = 1 / (1 + 1j * frequency / 2e9)
    s = np.moveaxis([[1.4 * pole - 0.6, 0.1 * (1 - pole)], [-12 * pole, 0.2 + 0.7 * pole]], 2, 0)
    return Measurement(
        frequency, s + np.random.default_rng(0).normal(size=(points, 2, 2, 2)) @ [noise, 1j * noise]
    )


@pytest.mark.parametrize("points", [1, 2, 5, 40, 20_001])
def test_a_sound_transistor_passes(points):
    checked = check_transistor(transistor(points, 2e-3))
    assert checked.has_gain
    assert not checked.measurement.warnings


@pytest.mark.parametrize("noise_turned_too", [True, False])
def test_reversed_ports_are_turned_round(tmp_path, noise_turned_too):
    sample = read(saved(tmp_path, TOUCHSTONE))
    checked = check_transistor(sample.reversed() if noise_turned_too else replace(sample, s=S[:, ::-1, ::-1]))
    assert checked.reversed and checked.has_gain
    assert_is_sample(checked.measurement, noise=True)
    assert "reversed" in checked.measurement.warnings[0]
    assert not check_transistor(checked.measurement).reversed


@pytest.mark.parametrize(
    "s", [[[0.1, 0.5], [0.5, 0.1]], [[0.1, 0.9], [0.01, 0.1]]], ids=["attenuator", "isolator"]
)
def test_no_gain(s):
    checked = check_transistor(Measurement(FREQUENCY, [s] * 5))
    assert not checked.has_gain and not checked.reversed
    assert "no gain" in checked.measurement.warnings[0]


def test_one_path_analyser():
    checked = check_transistor(Measurement(FREQUENCY, S * [1, 0]))
    assert (checked.empty, checked.has_gain) == (("S12", "S22"), True)


@pytest.mark.parametrize(
    ("points", "bad"),
    [
        (7, [3]),
        (12, [5]),
        (40, [0]),
        (40, [39]),
        (40, [9, 30]),
        (201, [100, 101]),
        (201, [50, 52]),
        (20_001, [7, 15_000]),
    ],
)
@pytest.mark.parametrize("entry", [(0, 0), (1, 0), (0, 1)])
def test_outliers(points, bad, entry):
    measurement = transistor(points, 5e-4)
    measurement.s[(bad, *entry)] = -measurement.s[(bad, *entry)] - 0.1
    checked = check_transistor(measurement)
    assert list(checked.outliers) == bad
    assert "outlier" in checked.measurement.warnings[0].lower()


def test_real_devices_raise_no_false_alarm():
    patterns = (
        "bjt/*/*",
        "fet/*/*",
        "wafer/gan*/device*.s2p",
        "wafer/ihp*/spar_v[bc].mdm",
        "wafer/ihp*/spar_vce.mdm",
    )
    outliers = {}
    for path in (path for pattern in patterns for path in real_data().glob(pattern)):
        for measurement in read_all(path)[::3]:
            checked = check_transistor(measurement)
            assert not checked.reversed and not checked.empty, path.name
            if "wafer" not in path.parts:
                assert checked.has_gain == (measurement.bias.get("vds") != 0), path.name
            if checked.outliers:
                outliers[path.name] = measurement.frequency[list(checked.outliers)].tolist()
    # Slips in the files themselves: an angle without its minus sign, and a misplaced decimal point.
    assert outliers == {
        "PD55008E_1500mA.s2p": [1.4e9],
        "device.s2p": [3698125000],
        "device_OSDeemb.s2p": [3698125000],
    }
