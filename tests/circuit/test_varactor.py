import numpy as np
import pytest
from scipy.integrate import quad

from extractor.circuit.varactor import Varactor
from extractor.errors import InputError
from tests.support import run_ngspice

DIODES = {
    "abrupt": Varactor(Cj0=2e-12, Vj=0.7, M=0.5, Rs=1.0, Ls=0.4e-9, Cp=0.1e-12, breakdown=30),
    "hyperabrupt": Varactor(Cj0=2.25e-12, Vj=3.5, M=1.4, Rs=4.8, Ls=0.7e-9, Cp=0.07e-12),
    "logarithmic": Varactor(Cj0=1e-12, Vj=1.0, M=1.0),
    "table": Varactor(table=((-1, 3e-12), (0.5, 2.5e-12), (2, 1e-12), (5, 0.8e-12)), Rs=2.0),
}


@pytest.mark.parametrize("diode", DIODES.values(), ids=DIODES)
@pytest.mark.parametrize("bias", [-0.2, 1.0, 8.0])
def test_ngspice_sees_the_same_reflection(diode, bias, tmp_path):
    circuit = f"{diode.spice()}V1 s 0 dc {bias} ac 2\nR1 s k 50\nX1 0 k varactor"
    table = run_ngspice(circuit, "ac lin 5 1e8 6e9", "v(k)", tmp_path)
    assert diode.s(table[:, 0], bias)[:, 0, 0] == pytest.approx(table[:, 1] + 1j * table[:, 2] - 1, abs=1e-6)


def test_forward_capacitance_is_that_of_spices_own_diode(tmp_path):
    circuit = ".model d D(CJO=2p VJ=0.7 M=0.5 IS=1e-28)\nV1 k 0 dc -0.6 ac 1\nD1 0 k d"
    table = run_ngspice(circuit, "ac lin 1 1e9 1e9", "i(V1)", tmp_path)
    assert DIODES["abrupt"].junction_capacitance(-0.6) / (-table[0, 2] / (2e9 * np.pi)) == pytest.approx(1)


@pytest.mark.parametrize("diode", DIODES.values(), ids=DIODES)
@pytest.mark.parametrize("voltage", [-2.0, -0.3, 1.0, 9.0])
def test_charge_is_the_integral_of_capacitance(diode, voltage):
    integral, _ = quad(lambda v: 1e12 * diode.junction_capacitance(v), 0, voltage, limit=200)
    assert 1e12 * diode.charge(voltage) == pytest.approx(integral, rel=1e-6)


def test_q_and_cutoff_follow_their_definitions():
    diode = Varactor(Cj0=2e-12, Vj=1.0, M=0.5, Rs=1.0)
    assert diode.cutoff_frequency(3.0) == pytest.approx(159.155e9, rel=1e-5)
    assert diode.quality_factor(50e6, 3.0) == pytest.approx(3183.1, rel=1e-5)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "Cj0 must be above zero"),
        ({"Cj0": 2.2}, "prefix"),
        ({"Cj0": "2pF"}, "finite number"),
        ({"Cj0": 1e-12, "Rs": -1}, "Rs cannot be negative"),
        ({"Cj0": 1e-12, "breakdown": float("nan")}, "breakdown"),
        ({"table": ((1, 1e-12), (0, 2e-12))}, "must rise"),
        ({"table": ((1, 1e-12),)}, "two or more rows"),
    ],
)
def test_impossible_values_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Varactor(**values)
