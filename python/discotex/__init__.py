"""Wave equations with a moving point source, and what a small body near a black hole radiates.

Each function runs the command of its name. Its arguments are named as the flags are, and its result's
attributes as the keys of the JSON. Units are G = c = M = 1.
"""

from ._calls import DiscotexWarning
from ._commands import burst, flux, jumps, problems, qnm, run, self_force, sweep, waveform
from ._native import VERSION
from ._result import Result, Table

__version__ = VERSION
__all__ = [
    "DiscotexWarning",
    "Result",
    "Table",
    "burst",
    "flux",
    "jumps",
    "problems",
    "qnm",
    "run",
    "self_force",
    "sweep",
    "waveform",
]
