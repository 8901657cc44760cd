"""The types of the functions' results. Each attribute is a key of the command's JSON.

An `errors` attribute has the absolute error of each quantity of the same name.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._result import Result, Table

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


class Report(Result):
    """What every function's result has."""

    warnings: list[str]
    conventions: str


class Radiation(Report):
    """The result for a `field`, or else for a `problem` with its `parameters`."""

    field: str
    problem: str
    problem_hash: str
    parameters: Result
    spin: float  # A bound orbit has it only if it is not zero.


class Radiated(Result):
    """Per unit time for a bound orbit, and over all time for a burst. A plunge has None at the horizon."""

    energy_infinity: float
    energy_horizon: float
    angular_momentum_infinity: float
    angular_momentum_horizon: float
    carter_infinity: float  # For a bound orbit.
    carter_horizon: float


class Totals(Radiated):
    error: float  # Of the energy, at both boundaries together.
    angular_momentum_error: float  # For a burst.
    errors: Radiated


class ModeTotals(Totals):
    l: int
    m: int
    factors: Result  # The numerical parameters that were used.
    values: Complexes  # For a burst with `series`: the mode at each retarded time.
    values_error: float


class Elements(Result):
    p: float
    e: float
    x: float


class Rates(Elements):
    """The time derivatives of the elements, divided by the mass ratio."""

    errors: Elements


class Geodesic(Result):
    energy: float
    angular_momentum: float  # L_z.
    carter: float
    omega_r: float
    omega_theta: float
    omega_phi: float
    separatrix: float  # The least p of a stable orbit with this e and x.


class Orbit(Geodesic, Elements, Report):
    """For arrays of orbits, every number is an array."""

    spin: float
    problem: str
    problem_hash: str
    parameters: Result
    errors: Geodesic


class Flux(Radiation):
    """For arrays of orbits, `p`, `e`, `x`, `spin` and the numbers in `total` are arrays; `orbits` replaces `modes`."""

    p: float
    e: float
    x: float
    total: Totals
    rates: Rates | None
    modes: Table[ModeTotals]
    orbits: "Table[Flux]"
    harmonics: "np.recarray[Any, Any]"  # If they were asked for: a row for each (l, m, k, n).
    basis: str
    harmonic_conventions: str


class ModeSeries(Result):
    l: int
    m: int
    factors: Result
    values: Complexes


class Waveform(Radiation):
    p: float
    e: float
    x: float
    theta: float
    phi: float
    period: float
    u: Reals  # The retarded times.
    h_plus: Reals  # For gravity: the strain times the distance.
    h_cross: Reals
    error: float
    modes: Table[ModeSeries]
    mode_conventions: str


class Spectrum(Result):
    omega: Reals
    energy: Reals  # dE/dω.
    error: Reals


class Burst(Radiation):
    """`u`, the strain and `spectrum` come with `series`."""

    energy: float
    angular_momentum: float
    fate: Literal["flyby", "plunge"]
    total: Totals
    modes: Table[ModeTotals]
    u: Reals
    h_plus: Reals
    h_cross: Reals
    h_error: float
    spectrum: Spectrum


class Force(Result):
    """Covariant components. `F_r` and `regular_field` are for the scalar field, and `redshift` for gravity."""

    F_t: float
    F_phi: float
    F_r: float
    regular_field: float
    redshift: float
    F_t_from_flux: float  # For the scalar field: what the balance with its fluxes predicts.
    F_phi_from_flux: float


class ForceAtPoint(Force):
    chi: float
    t: float | None
    r: float
    phi: float  # Along a table, in place of chi.
    errors: Force


class Multipole(Force):
    l: int
    inside: Result
    outside: Result
    amplitudes: Table[Result]
    factors: Result
    errors: Force


class SelfForce(Force, Report):
    field: str
    problem: str
    omega: float
    p: float
    e: float
    lmax: int
    errors: Force
    modes: Table[Multipole]
    along: Table[ForceAtPoint]


class ParticleState(Result):
    """The force is on a unit charge, without the coupling or the ramp, in covariant components."""

    r: float
    phi: float
    energy: float  # -u_t.
    angular_momentum: float  # u_φ.
    mass: float  # Relative to the first.
    regular_field: float
    F_t: float
    F_r: float
    F_phi: float
    p: float | None  # Of the osculating geodesic, if that is bound.
    e: float | None


class SelfConsistentPoint(ParticleState):
    t: float
    errors: ParticleState


class SelfConsistentMode(Result):
    l: int
    m: int
    values: Complexes  # The coefficient of Y_lm in rΦ.
    errors: Result


class SelfConsistentWaveform(Result):
    time: Reals  # The retarded times.
    field: Reals  # rΦ at infinity, on the equator at φ = 0.
    modes: Table[SelfConsistentMode]
    errors: Result


class Plunge(Result):
    phi: float  # Where the particle crosses the horizon.
    errors: Result


class SelfConsistent(Radiation):
    """With the force of the osculating geodesic, `waveform` and `energy_infinity` are None."""

    p: float
    e: float
    coupling: float
    ramp: float
    force: Literal["self-consistent", "geodesic"]
    tol: float
    lmax: int
    fate: Literal["bound", "plunge"]
    plunge: Plunge | None
    energy_infinity: float | None
    errors: Result
    along: Table[SelfConsistentPoint]
    waveform: SelfConsistentWaveform | None


class Frequency(Result):
    omega: complex
    error: float
    n: int | None  # The overtone number, if every less damped mode was counted.


class Region(Result):
    re: Reals
    im: Reals
    cut: float | None
    zeros: int


class QuasinormalModes(Report):
    problem: str
    frequencies: Table[Frequency]
    region: Region


class Jumps(Report):
    time: float
    position: float
    position_error: float
    jumps: Complexes
    errors: Reals


class Reading(Result):
    """The field and its derivatives. At the particle they are the mean of `below` and `above`."""

    position: float
    psi: complex
    pi: complex
    slope: complex
    curvature: complex
    error: float | None
    errors: Result
    side: str
    below: "Reading"
    above: "Reading"


class Series(Result):
    """Indexed as `psi[observer, time]`. The particle counts as two observers, one on each side."""

    time: Reals
    psi: Complexes
    pi: Complexes
    psi_error: Reals
    pi_error: Reals
    errors: Result


class Snapshots(Series):
    """Indexed as `psi[time, node]`."""

    nodes: Reals


class Run(Report):
    time: float
    observers: Table[Reading]
    error: float | None  # The largest over the nodes.
    max_error: float | None  # Against the exact solution, if there is one.
    size: float
    tol: float
    tolerance_met: bool | None
    factors: Result
    series: Series
    snapshots: Snapshots


class OrbitTotals(Totals):
    row: int
    p: float
    e: float
    x: float
    spin: float
    lmax: int
    rates: Rates | None


class FailedRow(Result):
    row: int
    line: int
    cause: str


class Sweep(Report):
    orbits: Table[OrbitTotals]
    failures: Table[FailedRow]


class Problem(Result):
    name: str
    description: str
    parameters: Result
    exact: bool
    fingerprint: str
