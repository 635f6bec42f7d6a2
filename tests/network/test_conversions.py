import numpy as np
import pytest
import skrf

from extractor.network import conversions

S = np.random.default_rng(0).normal(size=(6, 2, 2, 2)) @ [0.4, 0.4j]
REFERENCES = [
    50.0,
    np.array([25.0, 75.0]),
    np.array([10 + 20j, 30 - 40j]),
    np.linspace(20, 80 + 9j, 12).reshape(6, 2),
]


def expected(kind, z0):
    z = skrf.network.s2z(S, np.broadcast_to(z0, (6, 2)), s_def="power")
    h = skrf.network.z2h(z)
    return {"z": z, "y": np.linalg.inv(z), "h": h, "g": np.linalg.inv(h), "abcd": skrf.network.z2a(z)}[kind]


@pytest.mark.parametrize("z0", REFERENCES)
@pytest.mark.parametrize("kind", ["z", "y", "h", "g", "abcd"])
def test_both_ways_agree_with_scikit_rf(kind, z0):
    np.testing.assert_allclose(getattr(conversions, f"s_to_{kind}")(S, z0), expected(kind, z0), rtol=1e-7)
    np.testing.assert_allclose(getattr(conversions, f"{kind}_to_s")(expected(kind, z0), z0), S, rtol=1e-7)


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_renormalising_agrees_with_scikit_rf(ports):
    s = np.random.default_rng(1).normal(size=(4, ports, ports, 2)) @ [0.3, 0.3j]
    new = np.array([10 + 20j, 30 - 40j, 75])[:ports]
    theirs = skrf.network.renormalize_s(s, 50, np.tile(new, (4, 1)), s_def="power")
    np.testing.assert_allclose(conversions.renormalize(s, 50, new), theirs, rtol=1e-7)


@pytest.mark.parametrize("definition", ["pseudo", "traveling"])
def test_other_wave_definitions(definition):
    z0 = REFERENCES[3]
    theirs = skrf.network.z2s(expected("z", z0), z0, s_def=definition)
    np.testing.assert_allclose(conversions.to_power_waves(theirs, z0, definition), S, rtol=1e-7)


def test_a_series_resistor_has_no_z_but_converts_all_the_same():
    s = np.array([[0.5, 0.5], [0.5, 0.5]])
    assert not np.isfinite(conversions.s_to_z(s)).any()
    np.testing.assert_allclose(conversions.s_to_abcd(s), [[1, 100], [0, 1]], atol=1e-12)
    np.testing.assert_allclose(conversions.renormalize(s, 50, 25), [[2 / 3, 1 / 3], [1 / 3, 2 / 3]])
