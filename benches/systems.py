"""Builds what a system's cost is judged by: chains of coupled fields, and the release that had only one field."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

RELEASE = "42e99b4"
KEPT = Path("target/systems")
BUILD = ["cargo", "build", "--quiet", "--release", "--locked"]


def chain(count: int) -> str:
    """A problem in which each field is driven by the particle, and feels its neighbours' values and slopes."""
    fields = [f"u{i}" for i in range(count)]
    lines = ['description = "A chain of fields"', "[fields]", *(f'{u} = "1"' for u in fields), "[equations]"]
    for i, u in enumerate(fields):
        near = " + ".join(f"{v} + d({v}, x)/9" for v in fields[max(i - 1, 0) : i + 2])
        lines.append(f'of_{u} = "d({u}, x, x) - d({u}, t, t) - exp(-x^2)*({near} + 2*{u}) = delta(x - particle(x))"')
    lines += ["[worldline]", 'x = "0.4*sin(t)"', "[domain]", "space = [-5, 5]", "time = [0, 10]"]
    return "\n".join([*lines, 'boundary = "radiation"', "[defaults]", "switch_on = 5", ""])


def with_chains(counts: list[int]) -> Path:
    """The command, with a problem `chain-N` for each count. It leaves the usual build as it was."""
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for count in counts:
            Path(folder, f"chain-{count}.toml").write_text(chain(count))
        try:
            subprocess.run(BUILD, check=True, env=os.environ | {"DISCOTEX_PROBLEMS": folder})
            return Path(shutil.copy("target/release/discotex", KEPT / "chains"))
        finally:
            subprocess.run(BUILD, check=True)


def released() -> Path:
    """The command as it was released, from the repository's history."""
    source = KEPT / RELEASE
    if not source.exists():
        archive = subprocess.check_output(["git", "archive", f"--prefix={source}/", RELEASE])
        subprocess.run(["tar", "--extract"], input=archive, check=True)
    subprocess.run([*BUILD, "--no-default-features", "--target-dir", "target"], cwd=source, check=True)
    return source / "target/release/discotex"
