"""The simulated examples are what their script makes, and that script measures rightly."""

import re
import shutil

import numpy as np
import pytest

from measurements import bench
from measurements.make import make
from tests.support import ROOT, require

NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"


@pytest.fixture(autouse=True)
def ngspice():
    require(shutil.which("ngspice"), "ngspice")


def test_the_committed_files_are_those_that_the_script_makes(tmp_path):
    make(tmp_path)
    made = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(made) == 15
    for path in made:
        fresh, kept = path.read_text(), (ROOT / "measurements" / path.relative_to(tmp_path)).read_text()
        assert "SIMULATED" in kept[:40]
        numbers = [np.array(re.findall(NUMBER, text), dtype=float) for text in (fresh, kept)]
        np.testing.assert_allclose(*numbers, rtol=2e-3, atol=2e-2)


def test_the_bench_finds_an_attenuator_s_loss_and_noise():
    halving = ".subckt device in out common\nR1 in common 150\nR2 in out 37.5\nR3 out common 150\n.ends"
    _, s = bench.s_parameters(halving, (1e9, 3e9, 3))
    np.testing.assert_allclose(s, np.broadcast_to([[0, 0.5], [0.5, 0]], s.shape), atol=1e-9)
    _, nf_min_db, gamma_opt, rn = bench.noise_parameters(halving, (1e9, 3e9, 3), 0, 0)
    np.testing.assert_allclose(nf_min_db, 10 * np.log10(4), atol=1e-3)
    np.testing.assert_allclose(gamma_opt, 0, atol=1e-4)
    np.testing.assert_allclose(rn, 50 * (4 - 1 / 4) / 4, rtol=1e-3)
