import numpy as np
import pytest

from extractor.readers.api import read
from tests.readers.samples import CSV, MDIF, MDM, TOUCHSTONE, S, assert_is_sample, body, saved

HOSTILE = "<script>=cmd $x$ [bold]\x1b[31m"


def test_inspect_shows_what_was_understood(cli, tmp_path):
    run = cli("inspect", saved(tmp_path, TOUCHSTONE))
    assert (run.status, run.stderr) == (0, "")
    for text in (
        "Touchstone 1",
        "500 MHz to 6.00 GHz, 5 points",
        "vce=2 V, ic=500 µA",
        "NFmin 0.800 dB to 1.70 dB",
        "fT",
        "fmax",
        "least mu",
    ):
        assert text in run.stdout


def test_inspect_lists_the_bias_points(cli, tmp_path):
    path = saved(tmp_path, MDM)
    assert all(
        text in cli("inspect", path).stdout
        for text in ("2 points; vc=1.2 V", "0.9 V", "8 mA", "Took S_deemb")
    )
    (only,) = cli("inspect", path, "--select", "vbe=0.9", "--json").json["measurements"]
    assert (only["bias"], only["band"], only["format"]) == (
        {"vc": 1.2, "vb": 0.9, "ic": 8e-3},
        [5e8, 6e9],
        "IC-CAP MDM",
    )


def test_inspect_warns_of_reversed_ports(cli, tmp_path):
    assert "ports are reversed" in cli("inspect", saved(tmp_path, TOUCHSTONE), "--ports", "2,1").stderr


def test_convert_a_bare_table(cli, tmp_path):
    path, out = saved(tmp_path, body("db", 1e6), "table.txt"), tmp_path / "out.s2p"
    refused = cli("convert", path, "-o", out)
    assert (refused.status, out.exists()) == (2, False)
    assert "--columns" in refused.stderr
    assert cli("convert", path, "-o", out, "--columns", "f S11 S21 S12 S22 DB", "--unit", "MHz").status == 0
    assert_is_sample(read(out))


def test_convert_one_bias_point_or_all(cli, tmp_path):
    path, out = saved(tmp_path, MDIF, "family.mdf"), tmp_path / "out.s2p"
    assert "2 bias points" in cli("convert", path, "-o", out).stderr
    assert cli("convert", path, "-o", out, "--select", "ic=5mA").status == 0
    assert_is_sample(read(out), noise=True)
    files = cli("convert", path, "-o", tmp_path / "all", "--json").json["files"]
    assert [read(file).bias for file in files] == [{"vc": 2, "ic": 0.005}, {"vc": 2, "ic": 0.01}]
    assert not any(read(file).warnings for file in files)


def test_convert_removes_a_fixture_and_cuts_the_band(cli, tmp_path):
    pad, out = (
        saved(tmp_path, "# RI\n0 0 0 .5 0 .5 0 0 0\n9 0 0 .5 0 .5 0 0 0", "pad.s2p"),
        tmp_path / "out.s2p",
    )
    assert cli("convert", saved(tmp_path, CSV), "-o", out, "--right", pad, "--band", "1:4GHz").status == 0
    np.testing.assert_allclose(read(out).s, S[1:4] * [[1, 2], [2, 4]])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("sample.s2p", "is an input"), ("out.s1p", "2-port"), ("out.csv", "writes Touchstone")],
)
def test_convert_refuses_a_wrong_output(cli, tmp_path, name, cause):
    path = saved(tmp_path, TOUCHSTONE)
    run = cli("convert", path, "-o", tmp_path / name)
    assert (run.status, list(tmp_path.iterdir()), path.read_bytes()) == (2, [path], TOUCHSTONE.encode())
    assert cause in run.stderr


def test_hostile_names_and_comments_stay_text(cli, tmp_path):
    path, out = saved(tmp_path, f"! {HOSTILE}\n{TOUCHSTONE}", f"{HOSTILE}\n1 2 3.s2p"), tmp_path / "out.s2p"
    shown = cli("inspect", path).stdout
    assert "<script>=cmd $x$ [bold]" in shown and "\x1b" not in shown
    assert cli("inspect", path, "--json").json["measurements"][0]["file"] == path.name
    assert cli("convert", path, "-o", out).status == 0
    assert_is_sample(read(out), noise=True)
