from functools import cache

import numpy as np
import pytest

import extractor
from extractor.units import parse_quantity
from measurements import devices
from tests.support import ROOT

OPEN, SHORT = (ROOT / f"measurements/empty_package_simulated/{name}.s2p" for name in ("open", "short"))
TRANSISTOR = ROOT / "measurements/fet_simulated.s2p"
NAMES = {"L1", "L2", "L5", "L6", "C1", "C2", "C3", "C4", "C5"}
TRUTH = {line.split()[0]: parse_quantity(line.split()[-1]) for line in devices.PACKAGE.splitlines()}


@cache
def both():
    return extractor.fit(OPEN, "package", shorted=SHORT)


def misses(result):
    return [
        name
        for name in NAMES
        if not result.parameters[name].interval[0] <= TRUTH[name] <= result.parameters[name].interval[1]
    ]


def test_open_and_shorted_give_the_package_without_the_shorting_wires():
    result = both()
    assert set(result.parameters) == set(result.model.samples) == NAMES and result.verdict == "good"
    assert not misses(result)
    assert result.model.values["C1"] + result.model.values["C2"] == pytest.approx(125e-15, rel=0.01, abs=0)


def test_the_files_may_come_in_either_order():
    assert extractor.fit(SHORT, "package", shorted=OPEN).parameters == both().parameters


def test_open_alone_finds_the_capacitances_and_asks_for_the_short():
    result = extractor.fit(OPEN, "package")
    assert result.model.values["C5"] == pytest.approx(TRUTH["C5"], rel=0.01, abs=0)
    assert "shorted" in result.summary.advice[0]


def test_the_package_narrows_a_transistors_intervals_and_they_hold_the_truth():
    alone, helped = (extractor.fit(TRANSISTOR, "fet", package=package) for package in (None, both()))
    ratios = [
        np.ptp(helped.parameters[name].interval) / np.ptp(alone.parameters[name].interval) for name in NAMES
    ]
    assert np.median(ratios) < 0.7 and not misses(helped)


def test_the_short_of_another_package_makes_a_poor_fit():
    short = extractor.read(SHORT)
    delayed = extractor.Measurement(
        short.frequency, short.s * np.exp(2j * np.pi * short.frequency * 60e-12)[:, None, None]
    )
    result = extractor.fit(OPEN, "package", shorted=delayed, effort="quick")
    assert result.verdict == "poor" and "one package" in result.summary.reason


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [(SHORT, None, "open pads"), (OPEN, OPEN, "no short"), (TRANSISTOR, None, "shows gain")],
)
def test_what_is_no_empty_package_is_refused(first, second, cause):
    with pytest.raises(extractor.InputError, match=cause):
        extractor.fit(first, "package", shorted=second)
