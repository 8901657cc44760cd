"""Runs DiscoTEX and its peers side by side, checks that they agree, and prints the ratios."""

import argparse
import json
import os
import runpy
import subprocess
import time
import timeit
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
import numpy_peer
import pybhpt_peer
from matplotlib.figure import Figure

PRODUCT, TIMER = "target/release/discotex", "target/timer/release/timer"
ORBITS = [(8.75455, 0.764124, 50.0), (7.50478, 0.188917, 5.0), (7.9456, 0.0, 1.0)]


def output(*command: object, threads: int = 1) -> Any:
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
    return json.loads(subprocess.check_output([str(word) for word in command], env=environment))


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what}: {ours!r} and {theirs!r} disagree")


def row(work: str, ours: float, other: float, ratio: float, target: float, most: bool = False) -> None:
    met = ratio <= target if most else ratio >= target
    bound = f"{'<=' if most else '>='} {target:g}"
    print(f"{work:46}{ours:10.3g}{other:10.3g}{ratio:8.2f}{bound:>9}  {'' if met else 'MISSED'}", flush=True)


def against_pybhpt() -> None:
    for p, e, target in ORBITS:
        ours = output(TIMER, "flux", p, e, 4, 1e-9)
        peers = [pybhpt_peer.total_flux(p, e, 1e-9) for _ in range(1 if e > 0.5 else 7)]
        peer = min(peers, key=lambda solve: solve.seconds)
        agree(f"e = {e}", ours["energy"], peer.energy, 2e-9)
        agree("the error estimate", ours["energy"] + ours["error"], ours["energy"], 1e-9)
        row(f"l <= 4 to 1e-9, e = {e}: pybhpt", ours["seconds"], peer.seconds, peer.seconds / ours["seconds"], target)


def against_numpy() -> None:
    table = output(PRODUCT, "jumps", "zerilli", "--set", "p=7.9456", "--jumps", 11, "--json")
    jumps = np.array(table["jumps"][0]) @ np.array([1, 1j])
    seconds, flux = min(numpy_peer.evolve(table["position"], jumps) for _ in range(3))
    fourth, twelfth = (output(TIMER, "paper", order) for order in (4, 12))
    agree("the NumPy loop", fourth["infinity"], flux, 1e-7)
    agree("order 12", twelfth["infinity"], fourth["infinity"], 1e-9)
    ours = fourth["seconds"]
    row("500,000 steps of H4: NumPy", ours, seconds, seconds / ours, 5)
    row("the same at order 12: order 4", twelfth["seconds"], ours, twelfth["seconds"] / ours, 1.5, most=True)
    rates = output(TIMER, "products")
    share = 2 * 122 * 122 * 2 * numpy_peer.STEPS / ours / 1e9 / rates["peak"]
    print(f"  that run reaches {share:.0%} of the peak of {rates['peak']:.0f} GFLOP/s ({rates['vectors']})")
    for shape in ("dense step", "element"):
        print(f"  GFLOP/s, {shape}:", ", ".join(f"{name} {rate:.0f}" for name, rate in rates[shape].items()))


def against_prototype(path: Path | None) -> None:
    ours = output(TIMER, "jumps")
    if path:
        prototype = runpy.run_path(str(path))
        orbit, points = prototype["Orbit"](8.0, 0.4), np.linspace(0, 6, 400)

        def tables() -> Any:
            return prototype["jump_table"]("even", 2, 2, orbit, points, 16, 6)[1]

        theirs = abs(tables()[2, 16, 0]) * factorial(16)
        agree("a jump", abs(complex(*ours["table"][2][16])), theirs, 1e-8)
        seconds = min(timeit.repeat(tables, number=1, repeat=5)) / len(points)
        row("a jump table, for each time: NumPy jets", ours["seconds"], seconds, seconds / ours["seconds"], 10)
    print(f"  a jump table takes {ours['operations']} operations and {ours['seconds']:.2g} s")


def process(*command: object) -> tuple[float, int]:
    """The seconds and the peak memory of a command."""
    started = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as child:
        peak = 0
        while child.poll() is None:
            status = Path(f"/proc/{child.pid}/status").read_text().splitlines()
            peak = next((int(line.split()[1]) for line in status if line.startswith("VmHWM")), peak)
            time.sleep(0.005)
    if child.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - started, peak


def scaling() -> None:
    one, two = (output(TIMER, "flux", 9, 0.5, 12, 1e-9, threads=threads) for threads in (1, 2))
    agree("two threads", two["energy"], one["energy"], 0)
    row("l <= 12, e = 0.5, two threads: one", two["seconds"], one["seconds"], one["seconds"] / two["seconds"], 1.8)
    few, many = (output(TIMER, "elements", count)["seconds"] for count in (20, 200))
    row("200 elements: 20", many, few, many / few, 12, most=True)
    short, long = (
        min(process(PRODUCT, "run", "zerilli", "--set", "e=0.3", "--dt", 0.25, "--to", end) for _ in range(3))
        for end in (4000, 40000)
    )
    row("ten times the steps: time", long[0], short[0], long[0] / short[0], 12, most=True)
    row("ten times the steps: memory in MB", long[1] / 1e3, short[1] / 1e3, long[1] / short[1], 1.1, most=True)
    subprocess.run(["cargo", "regen", "--check"], check=True, capture_output=True)
    print(f"  regenerating all kernels takes {process('cargo', 'regen', '--check')[0]:.1f} s")


def plot(path: Path) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for index, (p, e, _) in enumerate(ORBITS):
        axes = figure.add_subplot(1, 3, index + 1, title=f"p = {p}, e = {e}", xlabel="relative error", ylabel="seconds")
        known, tolerances = sum(pybhpt_peer.references(p, e).values()), (1e-4, 1e-6, 1e-8, 1e-10)
        ours = [output(TIMER, "flux", p, e, 4, tolerance) for tolerance in tolerances]
        peers = [vars(pybhpt_peer.total_flux(p, e, tolerance)) for tolerance in tolerances]
        for label, runs in (("DiscoTEX", ours), ("pybhpt", peers)):
            points = sorted((max(abs(run["energy"] / known - 1), 1e-14), run["seconds"]) for run in runs)
            axes.loglog(*zip(*points, strict=True), "o-", label=label)
        axes.legend()
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="also draw time against error into this file")
    parser.add_argument("--prototype", type=Path, help="a NumPy prototype with Orbit and jump_table, to compare with")
    arguments = parser.parse_args()
    print(f"{'work: what it is compared with':46}{'ours (s)':>10}{'other':>10}{'ratio':>8}{'target':>9}")
    against_pybhpt()
    against_numpy()
    against_prototype(arguments.prototype)
    scaling()
    if arguments.plot:
        plot(arguments.plot)


if __name__ == "__main__":
    main()
