"""Holds the error estimates of seeded random bursts against far finer solutions.

Teukolsky's equation with next to no spin has the answer of Regge, Wheeler and Zerilli, and nothing of their
source. Run it after `cargo build --release`.
"""

import argparse
import random
from collections.abc import Iterator
from typing import Any

from accuracy import discotex

PROGRAM, FINE = "target/release/discotex", "--tol 1e-10"
TRIALS = {
    "Schwarzschild": ["--tol 1e-4", "--tol 1e-7"],
    "Teukolsky": ["--spin 1e-13 --tol 1e-4", "--spin 1e-13 --tol 1e-6"],
}
ERRORS = {"energy": "error", "angular_momentum": "angular_momentum_error"}
MARGIN = 3


def cases(seed: int, count: int) -> Iterator[str]:
    draw = random.Random(seed)
    for _ in range(count):
        energy = draw.choice([1, 1, 1.01, 1.05, 1.2, 1.6])
        spin = round(draw.choice([1, 3, 5, 7, 12, 30]) * energy * draw.uniform(0.9, 1.1), 3)
        field, ell = draw.choice(["gravity", "gravity", "gravity", "scalar"]), draw.choice([2, 2, 3, 4])
        m = draw.choice([ell, ell, ell - 1, ell - 2])
        m = ell if field == "scalar" and (ell + m) % 2 else m
        yield f"burst --field {field} --energy {energy} --angular-momentum {spin} --mode {ell},{m}"


def ratio(found: dict[str, Any], fine: dict[str, Any], name: str) -> float:
    """The distance between two totals, over their errors."""
    keys = (f"{name}_infinity", f"{name}_horizon")
    distance = sum(abs((found[key] or 0) - (fine[key] or 0)) for key in keys)
    return float(distance and distance / (found[ERRORS[name]] + fine[ERRORS[name]]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--count", type=int, default=70)
    arguments = parser.parse_args()
    worst, warned = dict.fromkeys(TRIALS, 0.0), dict.fromkeys(TRIALS, 0)
    for case in cases(arguments.seed, arguments.count):
        fine = discotex(PROGRAM, f"{case} {FINE}")["total"]
        for kind, trials in TRIALS.items():
            for found in (discotex(PROGRAM, f"{case} {flags}") for flags in trials):
                worst[kind] = max(worst[kind], *(ratio(found["total"], fine, name) for name in ERRORS))
                warned[kind] += bool(found["warnings"])
    for kind in TRIALS:
        print(f"{kind}: the worst error is {worst[kind]:.2f} times its estimate; {warned[kind]} runs warned")
    if max(worst.values()) > MARGIN:
        raise SystemExit(f"an error is above {MARGIN} times its estimate")


if __name__ == "__main__":
    main()
