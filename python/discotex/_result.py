"""What the functions give: the commands' JSON, with attributes, complex numbers and arrays."""

from collections.abc import Iterator, KeysView, Sequence
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_type_hints, overload

import numpy as np

from . import _harmonics
from ._native import Pending

if TYPE_CHECKING:
    import pandas

# Under these keys the innermost lists are [re, im].
COMPLEX = frozenset({"psi", "pi", "slope", "curvature", "omega", "jumps", "values"})
# Under these keys all of them are, or none.
ALL_COMPLEX, ALL_REAL = frozenset({"amplitudes"}), frozenset({"errors", "spectrum"})
# Lists of objects, even when they are empty.
TABLES = frozenset({"modes", "orbits", "failures", "frequencies", "observers", "along", "amplitudes", "problems"})
SHOWN_ROWS = 12


@cache
def _inner_type(owner: type, key: str) -> "type[Result]":
    """The class that a result declares for an object under this key, or for the rows of a table."""
    declared = get_type_hints(owner).get(key, Result)
    return next(
        (kind for kind in (declared, *get_args(declared)) if type(kind) is type and issubclass(kind, Result)), Result
    )


def _converted(owner: type, key: str, value: Any, is_complex: bool | None) -> Any:
    """`is_complex` is None where each key decides for itself."""
    if key == "harmonics" and isinstance(value, Pending | list):
        return _harmonics.records(value)
    if isinstance(value, Pending):
        value = value.load()
    if key in ALL_COMPLEX | ALL_REAL:
        is_complex = key in ALL_COMPLEX
    if isinstance(value, dict):
        return _inner_type(owner, key)(value, is_complex)
    if not isinstance(value, list) or key == "warnings":
        return value
    if key in TABLES:
        return Table([_inner_type(owner, key)(row, is_complex) for row in value])
    # An error that has no bound is null.
    array = np.array(value, dtype=float)
    if key in COMPLEX if is_complex is None else is_complex:
        array = array.view(complex)[..., 0]
    elif key == "errors":
        array[np.isnan(array)] = np.inf
    return array if array.ndim else array.item()


class Result:
    """A command's result. Each key is an attribute too, and `dict(result)` has them all."""

    def __init__(self, entries: dict[str, Any], is_complex: bool | None = None) -> None:
        self._entries, self._is_complex = entries, is_complex

    def __getitem__(self, key: str) -> Any:
        value = self._entries[key] = _converted(type(self), key, self._entries[key], self._is_complex)
        return value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._entries:
            raise AttributeError(f"this result has no `{name}`; it has {', '.join(self._entries)}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def keys(self) -> KeysView[str]:
        return self._entries.keys()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._entries]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result) or self.keys() != other.keys():
            return False
        pairs = ((self[key], other[key]) for key in self)
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)

    def _flat(self) -> Iterator[tuple[str, Any]]:
        """Its values, with those of an inner result under names such as `errors.F_t`."""
        for key, value in dict(self).items():
            if isinstance(value, Result):
                yield from ((f"{key}.{inner}", part) for inner, part in value._flat())
            else:
                yield key, value

    def to_pandas(self) -> "pandas.DataFrame":
        """Its series side by side, or else its main table, or else one row of its values."""
        import pandas

        if isinstance(harmonics := self["harmonics"] if "harmonics" in self else None, np.ndarray):
            return pandas.DataFrame(_harmonics.columns(harmonics))
        series = {key: value for key, value in dict(self).items() if isinstance(value, np.ndarray)}
        if "jumps" in series:
            k, m = np.indices(self.jumps.shape).reshape(2, -1)
            return pandas.DataFrame({"k": k, "m": m, "jump": self.jumps.ravel(), "error": self.errors.ravel()})
        if "nodes" in series:
            time, node = np.meshgrid(series.pop("time"), series.pop("nodes"), indexing="ij")
            series = {"time": time, "node": node, **series}
        elif "field" in series and "time" in series:
            series |= {f"l{mode.l}_m{mode.m}": mode.values for mode in self.modes}
        elif "time" in series:
            rows = (
                (f"{key}_{i}", row) for key, array in series.items() if key != "time" for i, row in enumerate(array)
            )
            series = {"time": series["time"], **dict(rows)}
        elif "u" in series:
            series |= {f"l{mode.l}_m{mode.m}": mode.values for mode in self.modes}
        elif "separatrix" in series:
            series |= {f"errors.{key}": errors for key, errors in self.errors._flat()}
        elif "p" in series:
            series |= dict(self.total._flat())
        if series:
            return pandas.DataFrame({key: array.ravel() for key, array in series.items()})
        if "series" in self:
            return Result.to_pandas(self.series)
        names = (name for name in ("along", "modes", "orbits", "frequencies", "observers") if name in self)
        return Table.to_pandas(next((self[name] for name in names), Table([self])))

    def _shown(self) -> list[tuple[str, str]]:
        return [(key, _brief(value)) for key, value in self._flat() if not isinstance(value, list) or value]

    def __repr__(self) -> str:
        width = max((len(key) for key, _ in self._shown()), default=0)
        return "\n".join(f"{key:{width}}  {text}" for key, text in self._shown())

    def _repr_html_(self) -> str:
        return _html(self._shown())


Row = TypeVar("Row", bound=Result, covariant=True)


class Table(Sequence[Row], Generic[Row]):
    """Rows with the same keys. A key is also an attribute, which gives its column."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Table[Row]": ...
    @overload
    def __getitem__(self, index: str) -> np.ndarray[Any, Any]: ...
    def __getitem__(self, index: int | slice | str) -> "Row | Table[Row] | np.ndarray[Any, Any]":
        if isinstance(index, str):
            column = [row[index] for row in self._rows]
            if not any(isinstance(cell, Result | Table) for cell in column):
                return np.array(column)
            return np.fromiter(column, dtype=object)
        return Table(self._rows[index]) if isinstance(index, slice) else self._rows[index]

    def __getattr__(self, name: str) -> np.ndarray[Any, Any]:
        if name.startswith("_") or not all(name in row for row in self._rows):
            raise AttributeError(f"this table has no column `{name}`")
        return self[name]

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table | list) and self._rows == list(other)

    def _records(self, rows: Sequence[Result]) -> list[dict[str, Any]]:
        """What has no place in a cell is left out, as are the numerical parameters."""
        is_cell = (int, float, complex, str, type(None))
        return [{k: v for k, v in row._flat() if isinstance(v, is_cell) and "factors" not in k} for row in rows]

    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each of its own."""
        import pandas

        return pandas.DataFrame(self._records(self._rows))

    def _shown(self) -> list[list[str]]:
        records = self._records(self._rows[:SHOWN_ROWS])
        header = list(dict.fromkeys(key for record in records for key in record))
        return [header, *([_brief(record.get(key, "")) for key in header] for record in records)]

    def _rest(self) -> str:
        return f"{len(self)} rows" + (f", of which the first {SHOWN_ROWS} are shown" if len(self) > SHOWN_ROWS else "")

    def __repr__(self) -> str:
        rows = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
        return "\n".join([*lines, self._rest()]).strip("\n")

    def _repr_html_(self) -> str:
        return f"{_html(self._shown())}<p>{self._rest()}</p>"


def _brief(value: object) -> str:
    if isinstance(value, Table | np.recarray):
        return f"a table of {len(value)} rows"
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=6) if value.size <= 6 else f"{value.dtype} array of shape {value.shape}"
    return f"{value:.12g}" if isinstance(value, float | complex) else str(value)


def _html(rows: Sequence[Sequence[str]]) -> str:
    cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"
