"""The wheel holds all that the main job needs, and runs it away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "extractor", source / "extractor", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)

    def files(folder):
        return {path.relative_to(folder) for path in (folder / "extractor").rglob("*.*")}

    assert files(site) == files(source)
    script = "import extractor.cli.main as m; assert 'site' in m.__file__.split('/'); m.main()".replace(
        "'/'", repr(os.sep)
    )
    command = [
        sys.executable,
        "-c",
        script,
        "fit",
        ROOT / "measurements/bjt_simulated.s2p",
        "--effort",
        "quick",
        "-o",
        "out",
    ]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "ompiling" in run.stderr
    assert {"model.json", "model.cir", "model.s2p", "parameters.csv", "report.html"} <= set(
        os.listdir(tmp_path / "out")
    )
