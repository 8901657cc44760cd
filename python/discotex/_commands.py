"""The commands as functions. What is left out, or is None, has the command's default."""

import os
from collections.abc import Callable, Mapping, Sequence
from inspect import cleandoc
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _native, results
from ._calls import array, call, initial_data, orbit_list, request, warn, worldline_table
from ._result import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

Field: TypeAlias = Literal["gravity", "scalar"]
File: TypeAlias = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])
MOST_ORBITS = 1_000_000

# The parts of the docstrings that several functions share.
SHARED = {
    "orbit": """p: The semi-latus rectum in units of M, which is the radius when e = 0.
    e: The eccentricity. Default: 0.""",
    "x": "x: The cosine of the inclination, from -1 to 1, with the sign of L_z. Default: 1.",
    "subject": """spin: The black hole's a/M, from -0.999 to 0.999; negative for a retrograde orbit. Default: 0.
    field: The field that the particle sources, "gravity" or "scalar". Default: "gravity".
    problem: The name of a problem with [radiation], in place of `field`.
    set: That problem's parameters by name. Default: those of its file.
    mode: One mode (l, m), together with -m. Default: a sum over modes.
    lmax: Sum all modes up to this l. Default: as many as `tol` needs.
    tol: The error allowed, relative to the total energy of the modes asked for. Default: 1e-9.""",
    "method": 'method: "time" solves in the time domain even if the frequency domain is faster. Default: "auto".',
    "problem": """name: The problem, from `problems()`.
    set: Its parameters by name. Default: those of its file.""",
    "component": "component: The field of a coupled system to report. Default: the first.",
    "direction": """theta: The observer's angle from the z axis, in radians. Default: pi/3.
    phi: The observer's azimuth from the particle at t = 0, in radians. Default: 0.""",
    "numerics": """grid: "chebyshev", "fd" or "elements". Default: the solver chooses this and the next six.
    nodes: N, for N + 1 grid points.
    degree: The polynomial degree of an element, or the order of finite differences.
    jumps: The highest derivative whose jump at the particle is kept.
    stepper: Hermite steps by matrices ("tex") or by implicit solves ("imp"), or explicit Runge-Kutta ("rex").
    order: The order in time: 1 to 12 for Hermite, and 2 to 7 for Runge-Kutta.
    dt: The step, in the problem's time coordinate (hyperboloidal time for a black hole).
    from_, to: The initial and the final time, in that coordinate. Default: the problem's.
    switch_on: The time over which the source is switched on. Default: chosen by the solver.""",
    "common": """out: A folder for tables, plots and a record of the inputs. Default: no files are written.
    overwrite: Whether to replace results that are there already. Default: False.
    threads: The most threads to use, up to 1024. Default: one for each core.""",
}


def _documented(function: Function) -> Function:
    function.__doc__ = cleandoc(function.__doc__ or "").format_map(SHARED)
    return function


class Common(TypedDict, total=False):
    """What every function takes."""

    out: File | None
    overwrite: bool
    threads: int | None


class Control(Common, total=False):
    """The numerical parameters, which the paper calls control factors. `from_` is the flag --from."""

    grid: Literal["chebyshev", "fd", "elements"]
    nodes: int
    degree: int
    jumps: int
    stepper: Literal["tex", "imp", "rex"]
    order: int
    dt: float
    from_: float
    to: float
    switch_on: float


def problems() -> Table[results.Problem]:
    """The problems of this build, with their parameters."""
    return Table([results.Problem(problem) for problem in call("list", {})["problems"]])


@_documented
def flux(
    p: ArrayLike,
    e: ArrayLike = 0.0,
    *,
    x: ArrayLike | None = None,
    spin: ArrayLike | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    method: Literal["auto", "time"] | None = None,
    harmonics: bool = False,
    harmonic: tuple[int, int, int, int] | None = None,
    spherical: bool = False,
    **more: "Unpack[Control]",
) -> results.Flux:
    """An orbit's fluxes of energy, angular momentum and the Carter constant, for unit mass or charge.

    If p, e, x or spin is an array, they are broadcast together and the orbits are solved in parallel. Each entry of
    `total` and `rates` is then an array of that shape, and `orbits` holds each orbit's own result.

    Args:
        {orbit}
        {x}
        {subject}
        {method}
        harmonics: Whether to list every harmonic that was solved, as the record array `harmonics`. Default: False.
        harmonic: One harmonic (l, m, k, n), to `tol` relative to itself, without (-m, -k, -n). Default: a sum.
        spherical: Whether to project the harmonics on spherical harmonics. Default: False, for spheroidal ones.
        {numerics}
        {common}
    """
    arguments = _given(locals())
    if _is_one_orbit(arguments):
        return results.Flux(call("flux", arguments))
    if more.get("out") is not None:
        raise ValueError("a folder holds one orbit's fluxes; `sweep` writes those of many")
    elements, each = _call_each("flux", arguments)
    shape = elements["p"].shape
    doubts = [warning for one in each for warning in one["warnings"]]
    warn(doubts)
    total = _stacked([one["total"] for one in each], shape)
    unknown = dict.fromkeys("pex", np.nan)
    rates = _stacked([one.get("rates") or {**unknown, "errors": unknown} for one in each], shape)
    return results.Flux({**elements, "total": total, "rates": rates, "orbits": each, "warnings": doubts})


@_documented
def orbit(
    p: ArrayLike,
    e: ArrayLike = 0.0,
    *,
    x: ArrayLike | None = None,
    spin: ArrayLike | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    **more: "Unpack[Common]",
) -> results.Orbit:
    """A bound geodesic's constants of motion, frequencies and separatrix, for unit mass.

    If p, e, x or spin is an array, they are broadcast together, and each result is an array of that shape.

    Args:
        {orbit}
        {x}
        spin: The black hole's a/M along the z axis, from -0.999 to 0.999. Default: 0.
        problem: The name of a problem, whose black hole takes the place of Kerr's.
        set: That problem's parameters by name. Default: those of its file.
        {common}
    """
    arguments = _given(locals())
    if _is_one_orbit(arguments):
        return results.Orbit(call("orbit", arguments))
    if more.get("out") is not None:
        raise ValueError("a folder holds one orbit; for many, save the result's `to_pandas()`")
    elements, each = _call_each("orbit", arguments)
    keys = ["x", *each[0]["errors"], "errors"]
    found = _stacked([{key: one[key] for key in keys} for one in each], elements["p"].shape)
    return results.Orbit({**elements, **found, "conventions": each[0]["conventions"], "warnings": []})


def _elements(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that may be arrays of orbits."""
    return {name: arguments[name] for name in ("p", "e", "spin", "x") if name == "p" or arguments[name] is not None}


def _is_one_orbit(arguments: Mapping[str, Any]) -> bool:
    return all(isinstance(value, float | int) or np.ndim(value) == 0 for value in _elements(arguments).values())


def _call_each(function: str, arguments: dict[str, Any]) -> tuple[dict[str, Any], list[Any]]:
    """The orbits' elements as arrays of one shape, and the result for each orbit."""
    given = _elements(arguments)
    arrays = dict(zip(given, np.broadcast_arrays(*(array(*item, float) for item in given.items())), strict=True))
    if not 0 < arrays["p"].size <= MOST_ORBITS:
        raise ValueError(f"there must be from 1 to {MOST_ORBITS} orbits, not {arrays['p'].size}")

    def refusal(cause: str, index: Any) -> ValueError:
        return ValueError(f"{cause} (the orbit at index {', '.join(map(str, index))})")

    for name, values in arrays.items():
        if not np.isfinite(values).all():
            raise refusal(f"{name} is not a finite number", np.argwhere(~np.isfinite(values))[0])
    shared, threads = request(arguments | dict.fromkeys(given, 0))
    rows = zip(*(values.ravel().tolist() for values in arrays.values()), strict=True)
    each = _native.call_each(function, (shared | dict(zip(given, row, strict=True)) for row in rows), threads)
    if isinstance(each[-1], str):
        raise refusal(each[-1], np.unravel_index(len(each) - 1, arrays["p"].shape))
    return {name: values.copy() for name, values in arrays.items()}, each


def _stacked(groups: list[dict[str, Any]], shape: tuple[int, ...]) -> dict[str, Any]:
    """One array for each number of the groups, and so for each of their `errors` too."""
    columns = {key: [group[key] for group in groups] for key in groups[0]}
    return {
        key: _stacked(column, shape) if isinstance(column[0], dict) else np.reshape(column, shape)
        for key, column in columns.items()
    }


@_documented
def waveform(
    p: float,
    e: float = 0.0,
    *,
    x: float | None = None,
    spin: float | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    theta: float | None = None,
    phi: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    samples: int | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    method: Literal["auto", "time"] | None = None,
    **more: "Unpack[Common]",
) -> results.Waveform:
    """The strain h+ and hx at infinity in one direction, times the distance, and each mode's time series.

    Args:
        {orbit}
        {x}
        {subject}
        {method}
        {direction}
        from_: The first retarded time, in units of M. Default: 0.
        to: The last retarded time. Default: two periods later.
        samples: The number of times, from 2 to 1000000. Default: 801.
        {common}
    """
    return results.Waveform(call("waveform", _given(locals())))


@_documented
def burst(
    energy: float,
    angular_momentum: float,
    *,
    spin: float | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    series: bool = False,
    theta: float | None = None,
    phi: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    samples: int | None = None,
    **more: "Unpack[Common]",
) -> results.Burst:
    """The energy and angular momentum radiated by a flyby, or by a plunge from infinity.

    Args:
        energy: The energy per unit mass: 1 for a parabolic orbit, and up to 10 for a hyperbolic one.
        angular_momentum: The angular momentum per unit mass, in units of M.
        {subject}
        series: Whether to add the waveform and the spectrum. Default: if any of the next five is given.
        {direction}
        from_, to: The first and the last retarded time, in units of M. Default: the whole encounter.
        samples: The number of times, from 2 to 20000. Default: 2001.
        {common}
    """
    series = series or any(value is not None for value in (theta, phi, from_, to, samples))
    return results.Burst(call("burst", _given(locals())))


@_documented
def self_force(
    p: float | None = None,
    e: float = 0.0,
    *,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    omega: float | None = None,
    worldline: File | Mapping[str, ArrayLike] | ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    tol: float | None = None,
    lmax: int | None = None,
    samples: int | None = None,
    **more: "Unpack[Control]",
) -> results.SelfForce:
    """The regularised self-force and the redshift near a static black hole, for unit mass or charge.

    Args:
        {orbit}
        field: The field that the particle sources, "gravity" or "scalar". Default: "gravity", or "scalar" with
            `omega` or `worldline`.
        problem: The name of a problem of a scalar charge near a static black hole, in place of `field`.
        set: That problem's parameters by name. Default: those of its file.
        omega: Hold a scalar charge on the circle r = p at this angular velocity; 0 is at rest. Default: a geodesic.
        worldline: The path of a scalar charge, in place of an orbit: a file, columns by name, or one array.
        columns: The names of the columns of that array, or of a file with no header. Default: t, r and phi.
        tol: The error allowed along that path, relative to the largest force. Default: 1e-6.
        lmax: The last multipole that is computed; the rest are fitted. Default: 40; 56 with `omega` or `problem`;
            28 at rest; 24 if e > 0.
        samples: The number of points along the orbit, for the scalar field. Default: 32 if e > 0; a table's rows.
        {numerics}
        {common}
    """
    arguments = _given(locals())
    if worldline is not None:
        arguments |= worldline_table(worldline)
    return results.SelfForce(call("self_force", arguments))


@_documented
def self_consistent(
    p: float,
    e: float = 0.0,
    *,
    coupling: float,
    to: float | None = None,
    ramp: float | None = None,
    samples: int | None = None,
    tol: float | None = None,
    force: Literal["self-consistent", "geodesic"] | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    checkpoint_every: float | None = None,
    **more: "Unpack[Common]",
) -> results.SelfConsistent:
    """The orbit of a scalar charge that its own field accelerates, with the self-force and the waveform.

    The particle has followed the geodesic (p, e) for all t < 0, and is at periastron when t = 0.

    Args:
        {orbit}
        coupling: q²/(μM), for a charge q of initial mass μ; from 0 to 0.2.
        to: The last time t. Default: through the plunge and the ringdown.
        ramp: The time over which the force is switched on. Default: 100.
        samples: The number of points along the orbit, even in t with both ends. Default: 8 to a radian.
        tol: The error allowed in the force, relative to its largest value. Default: 1e-6.
        force: "geodesic" uses the self-force of the osculating geodesic. Default: "self-consistent".
        problem: The name of a problem with a scalar charge near a static black hole. Default: Schwarzschild.
        set: That problem's parameters by name. Default: those of its file.
        checkpoint_every: With `out`, the seconds between checkpoints. Default: 30.
        {common}
    """
    return results.SelfConsistent(call("self_consistent", _given(locals())))


@_documented
def qnm(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    count: int | None = None,
    near: complex | tuple[float, float] | None = None,
    **more: "Unpack[Common]",
) -> results.QuasinormalModes:
    """A problem's quasinormal frequencies, in units of 1/M, each with an error.

    Args:
        {problem}
        count: The number of modes. Default: 4.
        near: Find the modes nearest to this complex frequency. Default: the least damped ones.
        {common}
    """
    near = (near.real, near.imag) if isinstance(near, complex | float | int) else near
    return results.QuasinormalModes(call("qnm", _given(locals())))


@_documented
def jumps(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    component: str | None = None,
    at: float | None = None,
    jumps: int | None = None,
    time_jumps: int | None = None,
    **more: "Unpack[Common]",
) -> results.Jumps:
    """The jumps across the particle, as `jumps[k, m]` for k time derivatives and m space derivatives.

    Args:
        {problem}
        {component}
        at: The time, in the problem's time coordinate. Default: its initial time.
        jumps: The highest space derivative. Default: 4.
        time_jumps: The highest time derivative. Default: 0.
        {common}
    """
    return results.Jumps(call("jumps", _given(locals())))


@_documented
def run(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    component: str | None = None,
    observe: float | str | Sequence[float | str] | None = None,
    tol: float | None = None,
    no_estimate: bool = False,
    source_free: bool = False,
    initial: File | ArrayLike | results.Run | results.Snapshots | None = None,
    worldline: File | Mapping[str, ArrayLike] | ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    azimuth: Literal["boyer-lindquist", "ingoing"] | None = None,
    series: bool = False,
    samples: int | None = None,
    snapshots: int | None = None,
    checkpoint_every: float | None = None,
    **more: "Unpack[Control]",
) -> results.Run:
    """Evolves a problem in time to a tolerance, with an error on every value.

    Args:
        {problem}
        {component}
        observe: "scri", "horizon", "particle", a value of the problem's spatial coordinate, or a list of those.
            Default: both boundaries.
        tol: The error allowed in the field, relative to its largest size. Default: 1e-8.
        no_estimate: Whether to skip the error estimate of a run with fixed numerical parameters. Default: False.
        source_free: Whether to leave the particle out. Default: False.
        initial: The field and its time derivative at `from_`: an earlier result or its `snapshots`, of which the
            last is interpolated; or a .npy file or an array of shape (nodes, 2). Default: the problem's own.
        worldline: The particle's path, in units of M and radians: a file, columns by name as in a dict or a
            DataFrame, or one array. Default: the problem's own.
        columns: The names of the columns of that array, or of a file with no header. Default: t, r and phi.
        azimuth: What that table's phi is on Kerr. Default: told from the table, or else "ingoing".
        series: Whether to add the time series and the snapshots. Default: if either count is given.
        samples: The number of times in the series. Default: 2001.
        snapshots: The number of snapshots of the whole field. Default: 11.
        checkpoint_every: The seconds between checkpoints, with `out`. Default: 2.
        {numerics}
        {common}
    """
    series = series or samples is not None or snapshots is not None
    if isinstance(observe, str) or (observe is not None and not np.iterable(observe)):
        observe = [cast(float | str, observe)]
    arguments = _given(locals())
    if worldline is not None:
        arguments |= worldline_table(worldline)
    if initial is not None:
        arguments["initial"] = initial_data(initial)
    return results.Run(call("run", arguments))


@_documented
def sweep(
    orbits: File | Mapping[str, ArrayLike],
    *,
    columns: Sequence[str] | None = None,
    x: float | None = None,
    spin: float | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    method: Literal["auto", "time"] | None = None,
    **more: "Unpack[Control]",
) -> results.Sweep:
    """The total fluxes of each orbit of a list.

    Rows that cannot be computed are in `failures`, with a warning. With `out` it keeps a checkpoint.

    Args:
        orbits: A file, or columns by name as in a dict or a DataFrame: p in units of M, and optionally e, a and x.
        columns: The names of the columns of a file with no header.
        {x}
        {subject}
        {method}
        {numerics}
        {common}
    """
    return results.Sweep(call("sweep", _given(locals()) | {"orbits": orbit_list(orbits)}))


def _given(names: dict[str, Any]) -> dict[str, Any]:
    """A function's arguments, from its local names."""
    arguments = names.copy()
    arguments |= arguments.pop("more")
    return arguments
