"""The harmonics of `flux` as a NumPy record array, with the fields of the file harmonics.npy."""

from typing import Any

import numpy as np

from ._native import Pending

INDICES = ("l", "m", "k", "n")
AMPLITUDES = ("amplitude_infinity", "amplitude_horizon")
FLUXES = tuple(f"{name}_{end}" for name in ("energy", "angular_momentum", "carter") for end in ("infinity", "horizon"))
MEASURED = ("omega", *AMPLITUDES, *FLUXES)
RECORD = np.dtype(
    [
        *((name, np.int64) for name in INDICES),
        *((name, complex if name in AMPLITUDES else float) for name in MEASURED),
        ("errors", [(name, float) for name in MEASURED]),
    ]
)
# So many rows at a time exist as Python objects.
ROWS_AT_ONCE = 10_000


def _record(row: dict[str, Any]) -> tuple[Any, ...]:
    values = (complex(*row[name]) if name in AMPLITUDES else row[name] for name in (*INDICES, *MEASURED))
    # An error that has no bound is null.
    return (*values, tuple(np.inf if (error := row["errors"][name]) is None else error for name in MEASURED))


def records(rows: Pending | list[dict[str, Any]]) -> "np.recarray[Any, Any]":
    parts: list[np.ndarray[Any, Any]] = [np.empty(0, RECORD)]
    start = 0
    while part := rows.part(start, ROWS_AT_ONCE) if isinstance(rows, Pending) else rows[start : start + ROWS_AT_ONCE]:
        parts.append(np.array([_record(row) for row in part], RECORD))
        start += ROWS_AT_ONCE
    table: np.recarray[Any, Any] = np.concatenate(parts).view(np.recarray)
    return table


def columns(table: "np.ndarray[Any, Any]") -> dict[str, Any]:
    """Its columns, with the errors under names such as `errors.omega`."""
    errors = {f"errors.{name}": table["errors"][name] for name in MEASURED}
    return {name: table[name] for name in (*INDICES, *MEASURED)} | errors
