"""The commands as functions. What is left out, or is None, has the command's default."""

import csv
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._calls import call, warn
from ._result import Result, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

Field: TypeAlias = Literal["gravity", "scalar"]
File: TypeAlias = str | os.PathLike[str]
MOST_ORBITS = 1_000_000


class Common(TypedDict, total=False):
    """What every function takes."""

    out: File
    overwrite: bool
    threads: int


class Control(Common, total=False):
    """The control factors. `from_` is the flag --from."""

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


def problems() -> Table:
    """The problems of this build, with their parameters."""
    return Table([Result(problem) for problem in call("list")["problems"]])


def flux(
    p: ArrayLike,
    e: ArrayLike = 0.0,
    *,
    spin: ArrayLike | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    method: Literal["auto", "time"] | None = None,
    **more: "Unpack[Control]",
) -> Result:
    """An orbit's fluxes of energy and angular momentum, at infinity and the horizon.

    If p, e or spin is an array, they are broadcast together. Each entry of `total` is then an array of that
    shape, and `orbits` holds each orbit's own result.
    """
    flags = dict(field=field, problem=problem, set=set, mode=mode, lmax=lmax, tol=tol, method=method, **more)
    orbit = {"p": p, "e": e} | ({} if spin is None else {"spin": spin})
    if all(np.ndim(value) == 0 for value in orbit.values()):
        return Result(call("flux", **orbit, **flags))
    arrays = dict(zip(orbit, np.broadcast_arrays(*(np.asarray(x, float) for x in orbit.values())), strict=True))
    shape = arrays["p"].shape
    if not 0 < arrays["p"].size <= MOST_ORBITS:
        raise ValueError(f"there must be from 1 to {MOST_ORBITS} orbits, not {arrays['p'].size}")
    if "out" in more:
        raise ValueError("a folder holds one orbit's fluxes; `sweep` writes those of many")
    each = []
    for index in np.ndindex(shape):
        try:
            each.append(call("flux", **{name: array[index] for name, array in arrays.items()}, **flags))
        except ValueError as error:
            raise ValueError(f"{error} (the orbit at index {', '.join(map(str, index))})") from None
    total = _stacked([one["total"] for one in each], shape)
    copies = {name: array.copy() for name, array in arrays.items()}
    return Result({**copies, "total": total, "orbits": each, "warnings": [w for one in each for w in one["warnings"]]})


def _stacked(groups: list[dict[str, Any]], shape: tuple[int, ...]) -> dict[str, Any]:
    """One array for each number of the groups, and so for each of their `errors` too."""
    columns = {key: [group[key] for group in groups] for key in groups[0]}
    return {
        key: _stacked(column, shape) if isinstance(column[0], dict) else np.reshape(column, shape)
        for key, column in columns.items()
    }


def waveform(
    p: float,
    e: float = 0.0,
    *,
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
) -> Result:
    """h+ and hx at infinity in one direction, and each mode's time series."""
    return Result(call("waveform", **_given(locals())))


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
) -> Result:
    """All that a flyby or a plunge from infinity radiates. `series` adds the waveform and the spectrum."""
    series = series or any(value is not None for value in (theta, phi, from_, to, samples))
    return Result(call("burst", **_given(locals())))


def self_force(
    p: float,
    e: float = 0.0,
    *,
    field: Field | None = None,
    lmax: int | None = None,
    samples: int | None = None,
    **more: "Unpack[Control]",
) -> Result:
    """The regularised self-force and the redshift on Schwarzschild."""
    return Result(call("self-force", **_given(locals())))


def qnm(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    count: int | None = None,
    near: complex | tuple[float, float] | None = None,
    **more: "Unpack[Common]",
) -> Result:
    """A problem's least damped quasinormal frequencies, or those nearest to the frequency `near`."""
    parts = (near.real, near.imag) if isinstance(near, complex | float | int) else near
    return Result(call("qnm", name, set=set, count=count, near=parts, **more))


def jumps(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    component: str | None = None,
    at: float | None = None,
    jumps: int | None = None,
    time_jumps: int | None = None,
    **more: "Unpack[Common]",
) -> Result:
    """The jumps across the particle at a chart time, as `jumps[k, m]` for k time and m space derivatives."""
    return Result(call("jumps", name, **_given(locals(), "name")))


def run(
    name: str,
    *,
    set: Mapping[str, float] | None = None,
    component: str | None = None,
    observe: float | str | Sequence[float | str] | None = None,
    tol: float | None = None,
    no_estimate: bool = False,
    source_free: bool = False,
    initial: File | ArrayLike | None = None,
    worldline: File | Mapping[str, ArrayLike] | ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    series: bool = False,
    samples: int | None = None,
    snapshots: int | None = None,
    checkpoint_every: float | None = None,
    **more: "Unpack[Control]",
) -> Result:
    """Evolves a problem to a tolerance. `series` adds the time series and the snapshots.

    `worldline` is a file, or arrays by name as in a dict or a DataFrame, or one array whose columns are named
    by `columns`.
    """
    series = series or samples is not None or snapshots is not None
    flags = _given(locals(), "name")
    if worldline is not None and not _is_file(worldline) and (named := _columns(worldline)):
        flags["worldline"], flags["columns"] = np.column_stack(list(named.values())), list(named)
    with _scratch() as folder:
        for key, kind in (("worldline", float), ("initial", complex)):
            if flags[key] is not None and not _is_file(flags[key]):
                if kind is float and np.iscomplexobj(flags[key]):
                    raise ValueError("a worldline is real, and these arrays are complex")
                np.save(folder / f"{key}.npy", np.asarray(flags[key], kind))
                flags[key] = folder / f"{key}.npy"
        return Result(call("run", name, **flags))


def sweep(
    orbits: File | Mapping[str, ArrayLike],
    *,
    columns: Sequence[str] | None = None,
    spin: float | None = None,
    field: Field | None = None,
    problem: str | None = None,
    set: Mapping[str, float] | None = None,
    mode: tuple[int, int] | None = None,
    lmax: int | None = None,
    tol: float | None = None,
    method: Literal["auto", "time"] | None = None,
    **more: "Unpack[Control]",
) -> Result:
    """The total fluxes of each orbit of a list: a file, or columns by name as in a dict or a DataFrame.

    Rows that cannot be computed are in `failures`, with a warning. With `out` it keeps a checkpoint.
    """
    flags = _given(locals(), "orbits")
    with _scratch() as folder:
        if not _is_file(orbits):
            named, orbits = _columns(orbits), folder / "orbits.csv"
            with orbits.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([list(named), *zip(*(c.tolist() for c in named.values()), strict=True)])
        result = Result(call("sweep", orbits, **{"out": folder / "out"} | flags))
    if result.failures:
        warn(f"{len(result.failures)} of the rows could not be computed; `failures` has their causes")
    return result


def _given(arguments: Mapping[str, Any], *left_out: str) -> dict[str, Any]:
    """The flags among a function's local names."""
    return {name: value for name, value in arguments.items() if name not in ("more", *left_out)} | dict(
        arguments["more"]
    )


def _is_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _columns(table: Any) -> dict[str, np.ndarray[Any, Any]]:
    """A table's columns by name; none for a plain array."""
    names = table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None) or ()
    named = {str(name): np.asarray(table[name]) for name in names}
    shapes = {name: column.shape for name, column in named.items()}
    if any(len(shape) != 1 or shape != next(iter(shapes.values())) for shape in shapes.values()):
        raise ValueError(f"the columns must be lists of one length, and have the shapes {shapes}")
    return named


@contextmanager
def _scratch() -> Iterator[Path]:
    """A folder for arrays that go to a command as files. Its name is kept out of messages."""
    with TemporaryDirectory(prefix="discotex-") as folder:
        try:
            yield Path(folder)
        except ValueError as error:
            raise ValueError(str(error).replace(folder + os.sep, "")) from None
