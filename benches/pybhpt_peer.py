"""pybhpt, a frequency-domain code, at the cheapest settings that reach an accuracy.

Only the solves that count are timed. The search for the sampling and for the harmonics that matter
is free, and it uses the known answer, so pybhpt pays for no error estimate.
"""

import csv
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

TABLE = Path(__file__).parent.parent / "tests" / "reference" / "flux_modes.csv"


@dataclass
class Solve:
    energy: float = 0.0
    seconds: float = 0.0


def references(p: float, e: float) -> dict[tuple[int, int], float]:
    """The energy flux of each gravitational mode with l <= 4."""
    lines = [line for line in TABLE.read_text().splitlines() if line[0] != "#"]
    return {
        (int(row["l"]), int(row["m"])): float(row["energy_infinity"]) + float(row["energy_horizon"])
        for row in csv.DictReader(lines)
        if (row["field"], float(row["p"]), float(row["e"])) == ("gravity", p, e) and int(row["l"]) <= 4
    }


def harmonic(orbit: KerrGeodesic, samples: int, mode: tuple[int, int], n: int) -> Solve:
    """One radial harmonic, with its partner of opposite m and n."""
    started = time.perf_counter()
    wave = TeukolskyMode(-2, *mode, 0, n, orbit)
    wave.solve(orbit, nsamples=samples)
    energy = FluxMode(orbit, wave).energy
    return Solve(2 * (energy["I"] + energy["H"]), time.perf_counter() - started)


def spectrum(p: float, e: float, samples: int, mode: tuple[int, int], negligible: float) -> Iterator[Solve]:
    """The harmonics below n = 0 until they fade, then those from n = 0 up."""
    orbit = KerrGeodesic(0.0, p, e, 1.0, samples)
    if e > 0 and mode[1] > 0:
        faint = 0
        for n in range(-1, -samples // 2, -1):
            term = harmonic(orbit, samples, mode, n)
            yield term
            faint = faint + 1 if term.energy < negligible else 0
            if faint == 2:
                break
    for n in range(int(mode[1] == 0), samples // 2 if e > 0 else 1):
        yield harmonic(orbit, samples, mode, n)


def cheapest(p: float, e: float, mode: tuple[int, int], known: float, allowed: float) -> Solve:
    if known < allowed:
        return Solve()
    for samples in (2**k for k in range(4, 12)):
        total = Solve()
        for term in spectrum(p, e, samples, mode, allowed / 100):
            total = Solve(total.energy + term.energy, total.seconds + term.seconds)
            if total.energy > known - allowed:
                break
        if abs(total.energy - known) < allowed:
            return total
    raise RuntimeError(f"pybhpt does not converge for the mode {mode}")


def total_flux(p: float, e: float, tolerance: float) -> Solve:
    known = references(p, e)
    allowed = tolerance * sum(known.values()) / len(known)
    modes = [cheapest(p, e, mode, energy, allowed) for mode, energy in known.items()]
    return Solve(sum(mode.energy for mode in modes), sum(mode.seconds for mode in modes))
