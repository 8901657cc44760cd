"""Checks the mapping to pybhpt that docs/reference/conventions.md states.

It needs the peers of the benchmarks: benches/install-peers && target/peers/bin/python checks/conventions.py
"""

import argparse
import warnings
from cmath import exp
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from math import factorial, log, pi, sqrt
from typing import Any, NamedTuple

from accuracy import Run, discotex
from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.swsh import Yslm
from pybhpt.teuk import TeukolskyMode

# A name, our value, the expected value, and the relative difference that is allowed.
Comparison = tuple[str, complex, complex, float]

SPIN_WEIGHTS = {"gravity": -2, "scalar": 0}
# These cover the radial harmonics at e = 0.1, and the spheroidal harmonics that mix into l <= 3.
RADIAL_HARMONICS = range(-9, 13)
HIGHEST_SPHEROIDAL = 7

warnings.filterwarnings("ignore", category=RuntimeWarning)


class Orbit(NamedTuple):
    a: float
    p: float
    e: float

    @property
    def sense(self) -> int:
        return -1 if self.a < 0 else 1


@cache
def geodesic(orbit: Orbit) -> Any:
    return KerrGeodesic(abs(orbit.a), orbit.p, orbit.e, orbit.sense, 128)


@cache
def harmonics(orbit: Orbit, s: int, j: int, m: int) -> list[Any]:
    """pybhpt's radiating harmonics of one spheroidal mode."""
    modes = [TeukolskyMode(s, j, m, 0, n, geodesic(orbit)) for n in (RADIAL_HARMONICS if orbit.e else [0]) if m or n]
    for mode in modes:
        mode.solve(geodesic(orbit))
    return modes


def spherical(orbit: Orbit, s: int, ell: int, m: int, boundary: str) -> Iterator[tuple[float, complex]]:
    """Each frequency and its amplitude b Z in one spherical mode."""
    for j in range(max(abs(s), abs(m)), HIGHEST_SPHEROIDAL + 1) if orbit.a else [ell]:
        for mode in harmonics(orbit, s, j, m):
            yield mode.frequency, mode.couplingcoefficient(ell) * mode.amplitude(boundary)


def waveform(orbit: Orbit, s: int, ell: int, m: int, u: float) -> complex:
    terms = spherical(orbit, s, ell, m, "Up")
    return sum((2 / omega**2 if s else 1) * amplitude * exp(-1j * omega * u) for omega, amplitude in terms)


def bound_orbit(run: Run, field: str, orbit: Orbit, ell: int, m: int) -> Iterator[Comparison]:
    s = SPIN_WEIGHTS[field]
    flags = f"--field {field} --spin {orbit.a} --p {orbit.p} --e {orbit.e} --mode {ell},{m}"
    total = run(f"flux {flags}")["total"]
    fluxes = [FluxMode(geodesic(orbit), mode) for mode in harmonics(orbit, s, ell, orbit.sense * m)]
    for boundary, key in (("infinity", "I"), ("horizon", "H")):
        energy = (2 if m else 1) * sum(flux.energy[key] for flux in fluxes)
        yield f"energy, {boundary}, {flags}", total[f"energy_{boundary}"], energy, 1e-7
        if m:
            torque = 2 * orbit.sense * sum(flux.angularmomentum[key] for flux in fluxes)
            yield f"angular momentum, {boundary}, {flags}", total[f"angular_momentum_{boundary}"], torque, 1e-7

    u, theta, phi = 3.0, 1.0, 0.4
    wave = run(f"waveform {flags} --tol 1e-12 --from {u} --to {2 * u} --samples 2 --theta {theta} --phi {phi}")
    expected = orbit.sense**ell * waveform(orbit, s, ell, orbit.sense * m, u)
    yield f"waveform, {flags}", complex(*wave["modes"][0]["values"][0]), expected, 1e-7
    if field == "gravity":
        if orbit.a < 0:
            theta, phi = pi - theta, -phi
        strain = sum(waveform(orbit, s, ell, k, u) * Yslm(s, ell, k, theta) * exp(1j * k * phi) for k in {m, -m})
        yield f"strain, {flags}", complex(wave["h_plus"][0], -wave["h_cross"][0]), strain, 1e-7


def evolution(run: Run, problem: str, s: int, a: float, m: int) -> Iterator[Comparison]:
    """The field of a circular orbit at both boundaries, once the transient has decayed."""
    orbit = Orbit(a, 6, 0)
    tau = 90
    spin = f"--set a={a} --set extra=2" if a else ""
    result = run(f"run {problem} --set p={orbit.p} --set m={m} {spin} --to {tau} --switch-on 30 --tol 1e-3")
    scri, horizon = (complex(*observer["psi"]) for observer in result["observers"])
    u = 4 * tau
    if problem in ("zerilli", "regge-wheeler"):
        strain = sqrt(factorial(4)) / 2 * (-1j if m % 2 else 1) * scri
        yield f"{problem}, scri", strain, waveform(orbit, s, 2, m, u), 1e-4
        return
    outgoing = sum(amplitude * exp(-1j * omega * u) for omega, amplitude in spherical(orbit, s, 2, m, "Up"))
    yield f"{problem}, scri", scri, outgoing, 1e-4
    kappa = sqrt(1 - a * a)
    r_plus = 1 + kappa
    v = u + 2 * r_plus + 4 * log(r_plus / 2)
    beta = m * a * (0.5 + log(kappa) / r_plus)
    ingoing = sum(amplitude * exp(-1j * omega * v) for omega, amplitude in spherical(orbit, s, 2, m, "In"))
    yield f"{problem}, horizon", horizon, r_plus * exp(1j * beta) * ingoing, 1e-4


def amplitudes(run: Run, field: str, orbit: Orbit, x: float, index: tuple[int, int, int, int]) -> Iterator[Comparison]:
    """One harmonic at both boundaries, with its phase."""
    flags = f"--field {field} --spin {orbit.a} --p {orbit.p} --e {orbit.e} --x={x}"
    flags += f" --harmonic {','.join(map(str, index))}"
    (ours,) = run(f"flux {flags} --tol 1e-10")["harmonics"]
    path = KerrGeodesic(*orbit, x, 512)
    mode = TeukolskyMode(SPIN_WEIGHTS[field], *index, path)
    mode.solve(path)
    flux = FluxMode(path, mode)
    yield f"frequency, {flags}", ours["omega"], mode.frequency, 1e-12
    for boundary, side, key in (("infinity", "Up", "I"), ("horizon", "In", "H")):
        yield f"amplitude, {boundary}, {flags}", complex(*ours[f"amplitude_{boundary}"]), mode.amplitude(side), 1e-9
        if abs(x) < 1:
            yield f"Carter flux, {boundary}, {flags}", ours[f"carter_{boundary}"], flux.carterconstant[key], 1e-9


def single_harmonics(run: Run) -> Iterator[Comparison]:
    for field, a, x in product(SPIN_WEIGHTS, [0, 0.9], [1, -1, 0.45, -0.6]):
        for ell, m, k, n in [(2, 2, 0, 1), (2, 1, 0, 1), (3, -1, 0, 2), (3, -2, 1, -1), (3, 0, 1, 1), (2, 1, -1, 1)]:
            if (k == 0 or abs(x) < 1) and (field == "gravity" or (ell + m + k) % 2 == 0):
                yield from amplitudes(run, field, Orbit(a, 12, 0.3), x, (ell, m, k, n))


def comparisons(run: Run) -> Iterator[Comparison]:
    orbits = [Orbit(0, 10, 0.1), Orbit(0.9, 6, 0.1), Orbit(-0.9, 12, 0.1)]
    for field, orbit, (ell, m) in product(SPIN_WEIGHTS, orbits, [(2, 2), (2, 1), (2, 0), (3, 1)]):
        if field == "gravity" or (ell + m) % 2 == 0:
            yield from bound_orbit(run, field, orbit, ell, m)
    yield from single_harmonics(run)
    yield from evolution(run, "teukolsky", -2, 0.5, 2)
    yield from evolution(run, "teukolsky-scalar", 0, 0.5, 2)
    yield from evolution(run, "bardeen-press", -2, 0, 2)
    yield from evolution(run, "zerilli", -2, 0, 2)
    yield from evolution(run, "regge-wheeler", -2, 0, 1)
    p = 1e4
    wave = run(f"waveform --p {p} --mode 2,2 --theta 0 --samples 2")
    yield "quadrupole formula", complex(wave["h_plus"][0], -wave["h_cross"][0]), -4 / p, 10 / p


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="target/release/discotex")
    failures = 0
    for name, ours, expected, allowed in comparisons(partial(discotex, parser.parse_args().program)):
        difference = abs(ours / expected - 1)
        agrees = difference < allowed
        failures += not agrees
        print(f"{difference:8.1e}  {'ok' if agrees else 'FAILED'}  {name}")
    if failures:
        raise SystemExit(f"{failures} comparisons failed")


if __name__ == "__main__":
    main()
