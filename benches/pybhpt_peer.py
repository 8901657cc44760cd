"""pybhpt, a frequency-domain code, on the gravitational flux of an equatorial orbit.

An untimed search finds the answer, the harmonics that it needs and their cheapest settings. Only those
solves are timed, so pybhpt pays for no search and no error estimate. What the search finds is kept
under target/, for each version of pybhpt. Times are never kept.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from itertools import accumulate, count
from math import ceil, fsum, log2
from pathlib import Path
from typing import Any, NamedTuple

from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

VERSION = version("pybhpt")
if int(VERSION.split(".")[0]) < 1:
    raise SystemExit(f"pybhpt {VERSION} is far slower than 1.0, and so no fair peer; benches/run installs the newest")
FINDINGS = Path(__file__).parent.parent / "target" / "pybhpt" / VERSION

# The search ends a spectrum, the sum over m and the sum over l at these shares of the mode (2,2).
FAINT_HARMONIC, FAINT_MODE, FAINT_MULTIPOLE = 1e-13, 3e-12, 5e-11
# Samples to the source's shortest cycle. Below one, aliasing makes a faint harmonic look strong.
SAMPLES_PER_CYCLE = 1.15
# A spectrum peaks near this share of the harmonic that turns with the particle at periastron.
PEAK = 0.8
# The settings that are tried, cheapest first, and how many sets of harmonics get settings of their own.
SAMPLES, TOLERANCES, BATCHES = [2**k for k in range(4, 15)], [1e-3, 1e-6, 1e-9, 1e-13], 24

# A harmonic that is lost in rounding warns that it missed its own tolerance.
warnings.filterwarnings("ignore", category=RuntimeWarning)


@dataclass(frozen=True)
class Sum:
    """The modes up to lmax, or all of them. A negative spin means a retrograde orbit."""

    p: float
    e: float
    lmax: int | None = None
    spin: float = 0.0

    def __str__(self) -> str:
        modes = f"l <= {self.lmax}" if self.lmax else "whole sum"
        return f"{modes}, " + (f"a = {self.spin:g}, " if self.spin else "") + f"p = {self.p:g}, e = {self.e:g}"


class Term(NamedTuple):
    """A radial harmonic, and the energy flux of it and of its partner (-m, -n)."""

    ell: int
    m: int
    n: int
    energy: float = 0.0


class Batch(NamedTuple):
    samples: int
    tolerance: float
    terms: list[Term]


@dataclass
class Solve:
    energy: float
    seconds: float
    harmonics: int


@cache
def geodesic(job: Sum, samples: int) -> KerrGeodesic:
    return KerrGeodesic(abs(job.spin), job.p, job.e, -1.0 if job.spin < 0 else 1.0, samples)


def energy(job: Sum, batch: Batch) -> float:
    orbit, total = geodesic(job, batch.samples), 0.0
    for term in batch.terms:
        wave = TeukolskyMode(-2, term.ell, -term.m if job.spin < 0 else term.m, 0, term.n, orbit)
        wave.solve(orbit, nsamples=batch.samples, tol=batch.tolerance)
        flux = FluxMode(orbit, wave).energy
        total += 2 * (flux["I"] + flux["H"])
    return total


def resolved(job: Sum, ell: int, m: int, n: int) -> Term:
    # Samples are even in the anomaly, so at apastron they are this much further apart in time.
    stretch = (1 + job.e) ** 1.5 / (1 - job.e) ** 0.5
    samples = max(256, 2 ** ceil(log2(SAMPLES_PER_CYCLE * stretch * (abs(n) + m + 16))))
    return Term(ell, m, n, energy(job, Batch(samples, TOLERANCES[-1], [Term(ell, m, n)])))


def spectrum(job: Sum, ell: int, m: int, faint: float) -> Iterator[Term]:
    """The harmonics of a mode, both ways from its peak until they fade."""
    if job.e == 0:
        if m > 0:
            yield resolved(job, ell, m, 0)
        return
    peak = max(1, round(PEAK * m * ((1 + job.e) ** 0.5 / (1 - job.e) ** 1.5 - 1)))
    # A spectrum has gaps between its lobes, which widen with it.
    gap, reach = 5 + peak // 10, 40 * (peak + 8)
    for harmonics in (range(peak, reach), range(peak - 1, -reach if m > 0 else 0, -1)):
        last_strong = harmonics.start
        for n in harmonics:
            term = resolved(job, ell, m, n)
            yield term
            if abs(term.energy) >= faint:
                last_strong = n
            if abs(n - last_strong) > gap:
                break
        else:
            if abs(harmonics.stop) == reach:
                raise SystemExit(f"{job}: pybhpt's harmonics of the mode ({ell},{m}) do not fade")


def strength(terms: list[Term]) -> float:
    return fsum(abs(term.energy) for term in terms)


def search(job: Sum) -> Iterator[Term]:
    print(f"  (searching for pybhpt's harmonics, once: {job})", file=sys.stderr)
    # The quadrupole formula is close enough to say what is faint in the mode (2,2) itself.
    scale = strength(list(spectrum(job, 2, 2, FAINT_HARMONIC * 6.4 * (1 - job.e**2) ** 1.5 / job.p**5)))
    for ell in range(2, job.lmax + 1) if job.lmax else count(2):
        multipole: list[Term] = []
        for m in range(ell, -1, -1):
            mode = list(spectrum(job, ell, m, FAINT_HARMONIC * scale))
            multipole += mode
            if m < ell - 1 and strength(mode) < FAINT_MODE * scale:
                break
        yield from multipole
        if strength(multipole) < FAINT_MULTIPOLE * scale:
            return


def kept(name: str, find: Callable[[], object]) -> Any:
    path = FINDINGS / f"{name}.json"
    if not path.exists():
        FINDINGS.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(find()))
        draft.replace(path)
    return json.loads(path.read_text())


def label(job: Sum) -> str:
    return f"a{job.spin}_p{job.p}_e{job.e}_l{job.lmax or 'all'}"


def all_terms(job: Sum) -> list[Term]:
    return [Term(*term) for term in kept(label(job), lambda: list(search(job)))]


def answer(job: Sum) -> float:
    return fsum(term.energy for term in all_terms(job))


def cheapest(job: Sum, terms: list[Term], allowed: float) -> Batch:
    known = fsum(term.energy for term in terms)
    for samples in SAMPLES:
        for tolerance in TOLERANCES:
            batch = Batch(samples, tolerance, terms)
            error = abs(energy(job, batch) - known)
            if error < allowed:
                return batch
            if not error < 0.1 * strength(terms):
                break  # Aliased: only more samples can help.
    raise SystemExit(f"{job}: no settings of pybhpt reach the answer")


def plan(job: Sum, tolerance: float) -> list[Batch]:
    """Half of the allowed error goes to dropping the weakest harmonics, and half to solving the rest cheaply."""
    allowed = tolerance * answer(job) / 2
    terms = sorted(all_terms(job), key=lambda term: abs(term.energy))
    terms = terms[sum(dropped < allowed for dropped in accumulate(abs(term.energy) for term in terms)) :]
    size = ceil(len(terms) / BATCHES)
    groups = [terms[start : start + size] for start in range(0, len(terms), size)]
    return [cheapest(job, group, allowed / len(groups)) for group in groups]


def total_flux(job: Sum, tolerance: float, patience: float = 3.0) -> Solve:
    """The least processor time of the runs that start within `patience` seconds. The geodesic is not timed."""
    found = kept(f"{label(job)}_to{tolerance:g}", lambda: plan(job, tolerance))
    batches = [Batch(samples, own, [Term(*term) for term in terms]) for samples, own, terms in found]
    for batch in batches:
        geodesic(job, batch.samples)
    times: list[float] = []
    while not times or (sum(times) < patience and len(times) < 7):
        started = time.process_time()
        total = fsum(energy(job, batch) for batch in batches)
        times.append(time.process_time() - started)
    return Solve(total, min(times), sum(len(batch.terms) for batch in batches))
