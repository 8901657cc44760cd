"""From a function's arguments to the plain values of a request. The solver checks them, and has the defaults."""

import math
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

# These hold names. The text of any other argument is read as numbers.
TEXT = frozenset("name field force problem method grid stepper component observe columns azimuth".split())
# These are files or arrays, which the functions at the end of this module have converted.
DATA = frozenset({"initial", "worldline", "orbits"})


class DiscotexWarning(UserWarning):
    """A reason to doubt a result, such as a tolerance that was not met."""


def _path(path: str | os.PathLike[str]) -> str | list[int]:
    """A path that is not Unicode is passed as its bytes."""
    text = os.fsdecode(path)
    return list(os.fsencode(text)) if any("\udc80" <= letter <= "\udcff" for letter in text) else text


def _plain(name: str, value: Any) -> Any:
    """A whole number becomes an int, which the solver takes for a count or for a real number."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"{name}: `{value}` is not a finite number")
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, int) or name in DATA:
        return value
    if isinstance(value, str | os.PathLike):
        if name == "out":
            return _path(value)
        text = os.fsdecode(value)
        return text if name in TEXT else _plain(name, text.split(",") if "," in text else float(text))
    if isinstance(value, Real):
        return _plain(name, float(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(name, array(name, value).tolist())
    if isinstance(value, Mapping):
        return [(key, _plain(key, number)) for key, number in value.items()]
    if isinstance(value, Iterable):
        return [_plain(name, part) for part in value]
    raise TypeError(f"{name} cannot be {value!r}")


def request(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], int | None]:
    """The arguments that are given, under the names of their flags, and the number of threads."""
    given = {name.rstrip("_"): _plain(name, v) for name, v in arguments.items() if v is not None and v is not False}
    if isinstance(given.get("columns"), str):
        given["columns"] = given["columns"].split(",")
    threads = given.pop("threads", None)
    if threads is not None and not (isinstance(threads, int) and 0 <= threads < 2**31):
        raise ValueError(f"threads cannot be {threads}")
    return given, threads


def call(function: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    found = _native.call(function, *request(arguments))
    warn(found["warnings"])
    return found


def warn(messages: list[str]) -> None:
    """Blames the first caller outside this package."""
    for message in messages:
        level, frame = 2, sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(message, DiscotexWarning, stacklevel=level)


def array(name: str, values: Any, kind: type | None = None) -> NDArray[Any]:
    """As `np.asarray`, which would drop a mask."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{name} has masked entries; remove them first, as `compressed()` does")
    return np.asarray(values, kind)


def _columns(table: Any) -> dict[str, NDArray[Any]]:
    """A table's columns by name; none for a plain array."""
    names = table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None) or ()
    named = {str(name): array(f"the column `{name}`", table[name]) for name in names}
    shapes = {name: column.shape for name, column in named.items()}
    if any(len(shape) != 1 or shape != next(iter(shapes.values())) for shape in shapes.values()):
        raise ValueError(f"the columns must be lists of one length, and have the shapes {shapes}")
    return named


def _file(value: object) -> dict[str, Any] | None:
    return {"file": _path(value)} if isinstance(value, str | os.PathLike) else None


def orbit_list(orbits: Any) -> dict[str, Any]:
    """A file, or a header and rows of cells."""
    if file := _file(orbits):
        return file
    named = _columns(orbits)
    cells = (["" if cell is None else str(cell) for cell in column.tolist()] for column in named.values())
    return {"data": [list(named), *zip(*cells, strict=True)]}


def worldline_table(table: Any) -> dict[str, Any]:
    """The arguments `worldline` and, if the table has names, `columns`."""
    if file := _file(table):
        return {"worldline": file}
    if named := _columns(table):
        return {"worldline": {"data": [_reals(column) for column in named.values()]}, "columns": list(named)}
    rows = array("worldline", table)
    if rows.ndim != 2 or np.iscomplexobj(rows):
        raise ValueError(f"a worldline is real and has rows and columns, not {rows.dtype} of shape {rows.shape}")
    return {"worldline": {"data": rows.astype(float).T.tolist()}}


def _reals(column: NDArray[Any]) -> Any:
    """Any other column is passed empty. The solver reports it as unused, or refuses it if it is needed."""
    try:
        return [] if np.iscomplexobj(column) else column.astype(float).tolist()
    except (TypeError, ValueError):
        return []


def initial_data(data: Any) -> dict[str, Any]:
    """A file, an array, or the last of a run's snapshots with its nodes."""
    if file := _file(data):
        return file
    nodes = None
    if hasattr(data, "keys") and ({"snapshots", "nodes"} & set(data.keys())):
        snapshots = data["snapshots"] if "snapshots" in data else data
        nodes = array("nodes", snapshots["nodes"], float).tolist()
        data = np.stack([array(name, snapshots[name]) for name in ("psi", "pi")], axis=-1)
    values = array("initial", data, complex)
    return {
        "data": {"shape": values.shape, "values": values.reshape(-1, 1).copy().view(float).tolist(), "nodes": nodes}
    }
