"""The gravitational flux of inclined Kerr orbits to 1e-9 of the total, against pybhpt.

pybhpt is told which harmonics matter, from our own list. An even sample of them is solved with the cheapest settings
that keep its share of the error, and that time is scaled to all of them. Our time is that of the whole process, with
its search and its error estimate. `benches/run inclined` runs this.
"""

import json
import resource
import subprocess
import time
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, product
from math import fsum
from typing import Any

from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode
from pybhpt_peer import SAMPLES, TOLERANCES

PRODUCT = "target/release/discotex"
TOLERANCE = 1e-9
# The size of the sample, and the number of its groups that get settings of their own.
SAMPLED, GROUPS = 240, 12
# pybhpt's own accuracy on one harmonic, at its best settings.
PEER_ACCURACY = 1e-10

Index = tuple[int, int, int, int]
Term = tuple[Index, float]


@dataclass(frozen=True)
class InclinedSum:
    spin: float
    p: float
    e: float
    x: float
    lmax: int | None = None

    def __str__(self) -> str:
        return f"{f'l <= {self.lmax}' if self.lmax else 'whole sum'}, ({self.spin}, {self.p}, {self.e}, {self.x})"

    def command(self) -> list[str]:
        flags = f"flux --spin={self.spin} --p {self.p} --e {self.e} --x={self.x} --tol {TOLERANCE} --json"
        return [PRODUCT, *flags.split(), *(["--lmax", str(self.lmax)] if self.lmax else [])]


def our_seconds(job: InclinedSum) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*job.command(), "--threads", "1"], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def needed_terms(job: InclinedSum) -> tuple[list[Term], float]:
    """The harmonics that matter, weakest first, each with the flux of its mirror image too; and half the tolerance."""
    found: Any = json.loads(subprocess.check_output([*job.command(), "--harmonics"]))
    rows = (((row["l"], row["m"], row["k"], row["n"]), row) for row in found["harmonics"])
    terms = [
        (index, 2 * (row["energy_infinity"] + row["energy_horizon"])) for index, row in rows if index[1:] > (0, 0, 0)
    ]
    terms.sort(key=lambda term: abs(term[1]))
    allowed = TOLERANCE * fsum(energy for _, energy in terms) / 2
    return terms[sum(dropped < allowed for dropped in accumulate(abs(energy) for _, energy in terms)) :], allowed


@cache
def geodesic(job: InclinedSum, samples: int) -> KerrGeodesic:
    return KerrGeodesic(job.spin, job.p, job.e, job.x, samples)


def cheapest_seconds(job: InclinedSum, group: list[Term], allowed: float) -> float:
    """The time of the first settings with which pybhpt agrees with us. The geodesic is not timed."""
    allowed += PEER_ACCURACY * fsum(abs(energy) for _, energy in group)
    for samples, tolerance in product(SAMPLES[:7], TOLERANCES):
        orbit, difference = geodesic(job, samples), 0.0
        started = time.process_time()
        for index, expected in group:
            wave = TeukolskyMode(-2, *index, orbit)
            wave.solve(orbit, nsamples=samples, tol=tolerance)
            flux = FluxMode(orbit, wave).energy
            difference += 2 * (flux["I"] + flux["H"]) - expected
        if abs(difference) < allowed:
            return time.process_time() - started
    raise SystemExit(f"{job}: pybhpt disagrees on the harmonics {group[0][0]} and so on")


def peer_seconds(job: InclinedSum) -> tuple[float, int]:
    """pybhpt's time, and the number of harmonics that it stands for."""
    terms, allowed = needed_terms(job)
    sample = terms[:: max(1, len(terms) // SAMPLED)]
    size = -(-len(sample) // GROUPS)
    groups = [sample[start : start + size] for start in range(0, len(sample), size)]
    seconds = fsum(cheapest_seconds(job, group, allowed * len(group) / len(terms)) for group in groups)
    return seconds * len(terms) / len(sample), len(terms)
