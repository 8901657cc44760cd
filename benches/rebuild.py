"""Times Cargo on a copy of the checkout, which itself stays as it is."""

import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PARTS = ["codegen", "commands", "core", "observables", "runtime", "solvers"]
OWN_CRATES = ["discotex", *(f"discotex-{part}" for part in PARTS)]
POTENTIAL = 'potential = "'


@dataclass
class Rebuilds:
    """Seconds of `cargo build --release`, with all third-party crates built."""

    one_potential: float
    own_crates: float


def cargo(copy: Path, command: str, *more: str) -> float:
    started = time.perf_counter()
    words = ["cargo", command, "--quiet", "--release", "--locked", "--target-dir", "target", *more]
    subprocess.run(words, cwd=copy, check=True)
    return time.perf_counter() - started


def measure() -> Rebuilds:
    listed = subprocess.check_output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], text=True)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for file in filter(Path.is_file, map(Path, listed.split("\0"))):
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, copy / file)
        shutil.copytree("target/release", copy / "target/release")
        cargo(copy, "build")

        problem = copy / "problems/zerilli.toml"
        text = problem.read_text()
        if POTENTIAL not in text:
            raise SystemExit(f"{problem.name} has no potential to edit")
        problem.write_text(text.replace(POTENTIAL, POTENTIAL + "f/r^4 + "))
        one_potential = cargo(copy, "build")

        problem.write_text(text)
        cargo(copy, "clean", *(f"--package={name}" for name in OWN_CRATES))
        return Rebuilds(one_potential, cargo(copy, "build"))
