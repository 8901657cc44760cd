"""Runs what the manual shows."""

import os
import re
import runpy
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import pytest
from conftest import BIN, ROOT
from nbclient import NotebookClient

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# `.ci/run` and tests/suite/ run the commands that build or install, and `paper`. Benchmarks are run on demand.
ELSEWHERE = (
    "discotex paper",
    "cargo ",
    "pip ",
    "export ",
    "DISCOTEX_PROBLEMS=",
    "mpirun ",
    "benches/run",
    ".ci/run",
    "#",
)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_snippets_run(page, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    Path("examples").symlink_to(ROOT / "examples")
    Path("orbits.csv").write_text("p,e\n10,0.1\n")
    Path("orbits.dat").write_text("first 10 0.1\n")
    names = {}
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(text, names)
        lines = text.splitlines() if language == "sh" else []
        for line in (line for line in lines if not line.startswith(ELSEWHERE)):
            done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, timeout=600)
            assert done.returncode == 0 and "warning" not in done.stderr, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], link


def test_the_notebook_runs_and_draws():
    notebook = NotebookClient(nbformat.read(ROOT / "examples/orbit.ipynb", 4), timeout=300).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown


def test_the_inspiral_ends_in_the_holes_ringing():
    example = runpy.run_path(ROOT / "examples/inspiral.py")
    table = example["worldline"]()
    found = example["waves"](table)
    example["draw"](table, found, "inspiral.png")
    u, psi = 4 * found.series.time, found.series.psi[0]
    late = (u > u[-1] - 70) & (u < u[-1] - 30)
    # Leaver's frequency. Its mirror mode is there too, so the fit is by Prony's method.
    before, middle, after = (psi[np.flatnonzero(late) + step] for step in (-4, 0, 4))
    terms = np.linalg.lstsq(np.c_[middle, before], -after, rcond=None)[0]
    rates = 1j * np.log(np.roots([1, *terms])) / (u[4] - u[0])
    assert found.tolerance_met and min(abs(rates - (0.373672 - 0.088962j))) < 1e-3
