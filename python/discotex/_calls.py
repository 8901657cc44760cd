"""From a function's arguments to a command line, and from what that prints to Python's values."""

import json
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import _native

REPEATED = ("observe",)


class DiscotexWarning(UserWarning):
    """A reason to doubt a result, such as a tolerance that was not met."""


def _word(name: str, value: object) -> str:
    """A number is written so that it reads back as the same bits."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, tuple | list):
        return ",".join(_word(name, part) for part in value)
    raise TypeError(f"{name} cannot be {value!r}")


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = "--" + name.rstrip("_").replace("_", "-")
    if isinstance(value, bool | np.bool_):
        yield from [flag] if value else []
    elif isinstance(value, Mapping):
        yield from (f"{flag}={key}={_word(key, number)}" for key, number in value.items())
    elif name in REPEATED and np.iterable(value) and not isinstance(value, str):
        yield from (f"{flag}={_word(name, part)}" for part in value)
    elif value is not None:
        yield f"{flag}={_word(name, value)}"


def call(command: str, subject: object = None, /, **flags: object) -> dict[str, Any]:
    words = [word for name, value in flags.items() for word in _flags(name, value)]
    last = [] if subject is None else ["--", _word("the name", subject)]
    found: dict[str, Any] = json.loads(_native.call(["discotex", command, *words, *last]))
    for warning in found["warnings"]:
        warn(warning)
    return found


def warn(message: str) -> None:
    """Blames the first caller outside this package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DiscotexWarning, stacklevel=level)
