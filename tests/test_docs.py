"""Every command and code block of the README and the manual runs, page by page."""

import re
import shlex
import shutil

import pytest

from extractor.circuit.parser import parse_netlist
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_blocks_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    for folder in ("measurements", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line, cli, tmp_path)
        elif language == "spice":
            assert parse_netlist(code).parameters
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", re.sub(r"`[^`]*`", "", BLOCK.sub("", text))):
        assert (page.parent / target).exists(), target


def run_command(line, cli, folder):
    """As a shell would: with wildcards, and `> FILE`."""
    words = shlex.split(line, comments=True)
    if not words:
        return
    assert words[0] == "extractor", line
    redirected = words[-1] if words[-2:-1] == [">"] else None
    arguments = []
    for word in words[1 : -2 if redirected else None]:
        matches = sorted(folder.glob(word)) if "*" in word and f" {word}" in line else []
        arguments += [match.relative_to(folder) for match in matches] or [word]
    run = cli(*arguments)
    assert run.status == 0, f"{line}\n{run.stdout}\n{run.stderr}"
    if redirected:
        (folder / redirected).write_text(run.stdout, encoding="utf-8")
