"""Runs DiscoTEX and its peers side by side, checks that they agree, and prints the ratios."""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import inclined
import numpy as np
import numpy_peer
import pybhpt_peer
import rebuild
import systems
from inclined import InclinedSum
from matplotlib.figure import Figure
from pybhpt_peer import Sum

PRODUCT, TIMER = "target/release/discotex", "target/timer/release/timer"
LOW_MODES = [Sum(8.75455, 0.764124, lmax=4), Sum(7.50478, 0.188917, lmax=4), Sum(7.9456, 0.0, lmax=4)]
ECCENTRIC = [
    Sum(10.0, 0.5),
    Sum(10.0, 0.8),
    Sum(6.0, 0.3, spin=0.9),
    Sum(6.0, 0.7, spin=0.9),
    Sum(12.0, 0.5, spin=-0.9),
]
CIRCULAR = [Sum(10.0, 0.0), Sum(3.0, 0.0, spin=0.9)]
IN_TIME = [LOW_MODES[0], Sum(6.0, 0.7, lmax=4, spin=0.9)]
INCLINED = {
    InclinedSum(0.9, 6, 0.3, 0.5): 15,
    InclinedSum(0.95, 5, 0, 0.3): 10,
    InclinedSum(0.9, 6, 0.7, 0.5, lmax=4): 10,
}
TOLERANCE = 1e-9
ECCENTRIC_RUN = [PRODUCT, "run", "zerilli", "--set", "e=0.3"]
PLUNGE = "burst --energy 1 --angular-momentum 2 --tol 1e-3 --json"
ONE_FIELD = {
    "one field, Chebyshev": "zerilli --set e=0.3 --grid chebyshev --nodes 60 --jumps 12 --order 4 --dt 0.25",
    "one field, elements": "zerilli --set e=0.3 --grid elements --nodes 192 --degree 12 --order 7 --dt 0.25",
}


def output(*command: object, threads: int = 1) -> Any:
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
    return json.loads(subprocess.check_output([str(word) for word in command], env=environment))


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what}: {ours!r} and {theirs!r} disagree")


def row(work: str, ours: float, other: float, ratio: float, target: float, most: bool = False) -> None:
    met = ratio <= target if most else ratio >= target
    bound = f"{'<=' if most else '>='} {target:.3g}"
    print(f"{work:52}{ours:10.3g}{other:10.3g}{ratio:8.2f}{bound:>9}  {'' if met else 'MISSED'}", flush=True)


def our_flux(job: Sum, tolerance: float, threads: int = 1, method: str = "auto") -> Any:
    return output(TIMER, method, job.spin, job.p, job.e, tolerance, *([job.lmax] if job.lmax else []), threads=threads)


def against_pybhpt(jobs: list[Sum], target: float, method: str = "auto") -> None:
    for job in jobs:
        peer, ours = pybhpt_peer.total_flux(job, TOLERANCE), our_flux(job, TOLERANCE, method=method)
        agree(str(job), ours["energy"], peer.energy, 2 * TOLERANCE)
        agree("the error estimate", ours["energy"] + ours["error"], ours["energy"], TOLERANCE)
        work = f"{job}: pybhpt {pybhpt_peer.VERSION}"
        row(work, ours["seconds"], peer.seconds, peer.seconds / ours["seconds"], target)
        difference = abs(ours["energy"] / pybhpt_peer.answer(job) - 1)
        print(f"  pybhpt solves {peer.harmonics} harmonics; we are {difference:.0e} from its converged sum")


def inclined_sums() -> None:
    for job, target in INCLINED.items():
        peer, harmonics = inclined.peer_seconds(job)
        ours = min(inclined.our_seconds(job) for _ in range(3))
        row(f"{job}: pybhpt {pybhpt_peer.VERSION}", ours, peer, peer / ours, target)
        (one, _), (two, peak) = (process(*job.command(), "--threads", count) for count in (1, 2))
        print(
            f"  pybhpt solves {harmonics} harmonics; two threads are {one / two:.2f} times one, in {peak / 1e3:.0f} MB"
        )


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


def jump_table() -> None:
    ours = output(TIMER, "jumps")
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


def threads() -> None:
    for job in ECCENTRIC:
        one, two = (our_flux(job, TOLERANCE, count) for count in (1, 2))
        agree("two threads", two["energy"], one["energy"], 0)
        row(f"{job}, two threads: one", two["seconds"], one["seconds"], one["seconds"] / two["seconds"], 1.8)
        peak = process(PRODUCT, "flux", "--spin", job.spin, "--p", job.p, "--e", job.e)[1]
        print(f"  the command takes {peak / 1e3:.0f} MB, where 200 are allowed")


def scaling() -> None:
    few, many = (output(TIMER, "elements", count)["seconds"] for count in (20, 200))
    row("200 elements: 20", many, few, many / few, 12, most=True)
    short, long = (
        min(process(*ECCENTRIC_RUN, "--dt", 0.25, "--no-estimate", "--to", end) for _ in range(3))
        for end in (4000, 40000)
    )
    row("ten times the steps: time", long[0], short[0], long[0] / short[0], 12, most=True)
    row("ten times the steps: memory in MB", long[1] / 1e3, short[1] / 1e3, long[1] / short[1], 1.1, most=True)
    subprocess.run(["cargo", "regen", "--check"], check=True, capture_output=True)
    print(f"  regenerating all kernels takes {process('cargo', 'regen', '--check')[0]:.1f} s")


def in_turn(*commands: list[object]) -> list[float]:
    """The least processor time of each command. They take turns, so that all meet the same load."""

    def seconds(command: list[object]) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        output(*command, "--json")
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    return [min(times) for times in zip(*(map(seconds, commands) for _ in range(7)), strict=True)]


def one_field() -> None:
    old = systems.released()
    for name, flags in ONE_FIELD.items():
        words = ["run", *flags.split(), "--to", "10000", "--observe", "0"]
        ours: list[object] = [PRODUCT, *words, "--no-estimate"]
        theirs: list[object] = [old, *words]
        values = (output(*command, "--json")["observers"][0]["psi"][0] for command in (ours, theirs))
        agree(name, next(values), next(values), 1e-7)
        new, before = in_turn(ours, theirs)
        row(f"{name}: commit {systems.RELEASE}", new, before, new / before, 1.1, most=True)


def coupled_fields() -> None:
    counts = [2, 4, 8]
    command, flags = systems.with_chains(counts), "--nodes 96 --degree 12 --dt 0.02 --to 100 --no-estimate".split()
    times = in_turn(*([command, "run", f"chain-{count}", *flags] for count in counts))
    for count, fewer, more in zip(counts[1:], times, times[1:], strict=False):
        row(f"{count} coupled fields: half as many", more, fewer, more / fewer, 2**3, most=True)


def tolerance() -> None:
    for problem in output(PRODUCT, "list", "--json")["problems"]:
        found = output(TIMER, "tolerance", problem["name"])
        if not found["met"]:
            raise SystemExit(f"{problem['name']} misses its tolerance")
        work, ours, hand = f"{problem['name']} to 1e-8: the best factors", found["seconds"], found["hand"]
        if hand is None:
            print(f"{work:52}{ours:10.3g}  no factors that were tried are as good within twice that time")
        else:
            row(work, ours, hand, ours / hand, 4, most=True)
            print(f"  {found['factors']}")
    found = output(TIMER, "period", 10, 0.95)
    ratio = found["steps"] / found["even"]
    row("steps in a period at e = 0.95: even ones", found["steps"], found["even"], ratio, 0.2, most=True)
    short, long = (process(*ECCENTRIC_RUN, "--to", end)[1] for end in (4000, 40000))
    row("to 1e-8 for ten times as long: memory in MB", long / 1e3, short / 1e3, long / short, 1.1, most=True)


def flyby() -> None:
    found = output(TIMER, "flyby")
    ours, even, farther = found["seconds"], found["even"], found["farther"]
    row("a flyby's mode (2,2) to 1e-8: even steps", ours, even, even / ours, 10)
    row("from ten times as far: the usual start", farther, ours, farther / ours, 2, most=True)


def kerr_burst() -> None:
    def seconds(spin: float) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        found = output(PRODUCT, *PLUNGE.split(), "--spin", spin)
        if found["warnings"]:
            raise SystemExit(f"the plunge at a = {spin}: {found['warnings'][0]}")
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    kerr, schwarzschild = (min(seconds(spin) for _ in range(3)) for spin in (0.5, 0))
    row("a plunge's whole sum to 1e-3, a = 0.5: no spin", kerr, schwarzschild, kerr / schwarzschild, 10, most=True)


def python_calls() -> None:
    environment = os.environ | {"CARGO_TARGET_DIR": "target"}
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "."], check=True, env=environment)
    import discotex

    for job in (ECCENTRIC[0], ECCENTRIC[1], CIRCULAR[0]):
        call = partial(discotex.flux, job.p, job.e, threads=1)
        # In turn, so that both meet the same load.
        pairs = [
            (min(timeit.repeat(call, timer=time.process_time, number=1, repeat=7)), our_flux(job, TOLERANCE)["seconds"])
            for _ in range(3)
        ]
        python, rust = map(min, zip(*pairs, strict=True))
        agree("Python", call().total.error, our_flux(job, TOLERANCE)["error"], 0)
        row(f"{job} from Python: from Rust", python, rust, python / rust, 1.05, most=True)


def rebuilds() -> None:
    seconds = rebuild.measure()
    edit, whole = seconds.one_potential, seconds.own_crates
    row("rebuild after one edited potential: all our crates", edit, whole, edit / whole, 1 / 6, most=True)


def plot(path: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    tolerances = (1e-4, 1e-6, 1e-8, 1e-10)
    for index, job in enumerate(LOW_MODES):
        axes = figure.add_subplot(1, len(LOW_MODES), index + 1, xlabel="relative error", ylabel="milliseconds")
        axes.set_title(str(job).replace("l <=", "ℓ ≤"))
        known = pybhpt_peer.answer(job)
        ours = [our_flux(job, tolerance) for tolerance in tolerances]
        peers = [vars(pybhpt_peer.total_flux(job, tolerance)) for tolerance in tolerances]
        for label, runs in (("DiscoTEX", ours), (f"pybhpt {pybhpt_peer.VERSION}", peers)):
            points = sorted((max(abs(run["energy"] / known - 1), 1e-14), 1e3 * run["seconds"]) for run in runs)
            axes.semilogx(*zip(*points, strict=True), "o-", label=label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


SECTIONS: dict[str, Callable[[], None]] = {
    "low-modes": partial(against_pybhpt, LOW_MODES, 1),
    "whole-sums": partial(against_pybhpt, ECCENTRIC, 10),
    "circular": partial(against_pybhpt, CIRCULAR, 5),
    "inclined": inclined_sums,
    "in-time": partial(against_pybhpt, IN_TIME, 10, "time"),
    "threads": threads,
    "steps": against_numpy,
    "jumps": jump_table,
    "scaling": scaling,
    "one-field": one_field,
    "coupled-fields": coupled_fields,
    "tolerance": tolerance,
    "flyby": flyby,
    "kerr-burst": kerr_burst,
    "python": python_calls,
    "rebuild": rebuilds,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; all by default")
    parser.add_argument("--plot", type=Path, help="also draw time against error into this file")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section is named {unknown[0]}; there are {', '.join(SECTIONS)}")
    print(f"{'work: what it is compared with':52}{'ours (s)':>10}{'other':>10}{'ratio':>8}{'target':>9}")
    for name in arguments.sections or SECTIONS:
        SECTIONS[name]()
    if arguments.plot:
        plot(arguments.plot)


if __name__ == "__main__":
    main()
