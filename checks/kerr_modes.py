"""Holds seeded random modes of Kerr orbits, and their error estimates, against pybhpt.

It needs the peers of the benchmarks: benches/install-peers && target/peers/bin/python checks/kerr_modes.py
"""

import argparse
import random
import warnings
from collections.abc import Iterator
from math import fsum
from typing import NamedTuple

from accuracy import discotex
from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode

# pybhpt has converged if twice the samples change a flux by less than this, and is never better than that.
CONVERGED, ROUNDING = 1e-10, 1e-12
# A spectrum ends after so many harmonics in a row below this share of the sum.
QUIET_RUN, FAINT = 12, 1e-15
SAMPLES, MOST_HARMONICS = 512, 400
MARGIN = 3

warnings.filterwarnings("ignore", category=RuntimeWarning)


class Case(NamedTuple):
    field: str
    spin: float
    p: float
    e: float
    ell: int
    m: int
    tolerance: float


def last_stable_radius(a: float) -> float:
    """Bardeen, Press and Teukolsky's."""
    z1 = 1 + (1 - a * a) ** (1 / 3) * ((1 + a) ** (1 / 3) + (1 - a) ** (1 / 3))
    z2 = (3 * a * a + z1 * z1) ** 0.5
    return float(3 + z2 - (1 if a > 0 else -1) * ((3 - z1) * (3 + z1 + 2 * z2)) ** 0.5)


def cases(seed: int) -> Iterator[Case]:
    draw = random.Random(seed)
    while True:
        field = draw.choice(["gravity", "gravity", "scalar"])
        spin = draw.choice([draw.uniform(-0.999, 0.999), 1 - 10 ** draw.uniform(-3, -1)])
        e = draw.choice([0, draw.uniform(0, 0.4), draw.uniform(0, 0.75)])
        p = last_stable_radius(spin) * (1 + e) + 10 ** draw.uniform(-1.3, 1.3)
        ell = draw.randint(2, 12)
        below = min(ell - 1, int(draw.expovariate(0.5)))
        m = ell - (below if field == "gravity" else below - below % 2)
        yield Case(field, spin, p, e, ell, m, 10 ** draw.uniform(-11, -5))


def peer(case: Case, samples: int) -> tuple[float, float]:
    """The energy flux at infinity and into the horizon, with that of -m."""
    sense = -1 if case.spin < 0 else 1
    orbit = KerrGeodesic(abs(case.spin), case.p, case.e, float(sense), samples)
    found: list[tuple[float, float]] = []

    def add(n: int) -> float:
        wave = TeukolskyMode(-2 if case.field == "gravity" else 0, case.ell, sense * case.m, 0, n, orbit)
        wave.solve(orbit, nsamples=samples, tol=1e-14)
        flux = FluxMode(orbit, wave).energy
        found.append((2 * flux["I"], 2 * flux["H"]))
        return float(2 * (abs(flux["I"]) + abs(flux["H"])))

    total = add(0)
    radial, _, azimuthal = orbit.frequencies
    for direction in (1, -1) if case.e else ():
        quiet = 0
        for n in range(direction, direction * MOST_HARMONICS, direction):
            total += (own := add(n))
            is_past_zero = direction * (case.m * abs(azimuthal) + n * radial) > 0
            quiet = quiet + 1 if own < FAINT * total and is_past_zero else 0
            if quiet == QUIET_RUN:
                break
        else:
            return float("nan"), float("nan")
    return fsum(pair[0] for pair in found), fsum(pair[1] for pair in found)


def distance(a: tuple[float, float], b: tuple[float, float]) -> float:
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300, help="the modes on which pybhpt must converge")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--program", default="target/release/discotex")
    arguments = parser.parse_args()
    ratios: list[float] = []
    unconverged, missed = 0, 0
    for case in cases(arguments.seed):
        if len(ratios) == arguments.count:
            break
        coarse, fine = peer(case, SAMPLES), peer(case, 2 * SAMPLES)
        size, change = abs(fine[0]) + abs(fine[1]), distance(coarse, fine)
        if not change < CONVERGED * size:
            unconverged += 1
            continue
        orbit = f"--field {case.field} --spin {case.spin} --p {case.p} --e {case.e}"
        result = discotex(arguments.program, f"flux {orbit} --mode {case.ell},{case.m} --tol {case.tolerance}")
        total = result["total"]
        error = distance((total["energy_infinity"], total["energy_horizon"]), fine)
        missed += bool(result["warnings"])
        ratios.append(error / (total["error"] + change + ROUNDING * size))
        if ratios[-1] > 1:
            print(f"{case}: off by {error / size:.1e}, with an estimate of {total['error'] / size:.1e}", flush=True)
    print(f"{len(ratios)} modes: the worst error is {max(ratios):.2f} times its estimate, and {missed} gave a warning.")
    print(f"pybhpt did not converge on {unconverged} more.")
    if max(ratios) > MARGIN:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
