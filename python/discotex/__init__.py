"""Wave equations with a moving point source, and the radiation and self-force of a particle near a black hole.

Each function does what the command of its name does. Its arguments are named as the flags are, and its result's
attributes as the keys of the JSON. Units are G = c = M = 1.
"""

from . import results
from ._calls import DiscotexWarning
from ._commands import burst, flux, jumps, orbit, problems, qnm, run, self_consistent, self_force, sweep, waveform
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
    "orbit",
    "problems",
    "qnm",
    "results",
    "run",
    "self_consistent",
    "self_force",
    "sweep",
    "waveform",
]
