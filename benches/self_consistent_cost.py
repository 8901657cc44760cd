"""Times `self-consistent` against `self-force` on the same geodesic: python3 benches/self_consistent_cost.py."""

import os
import subprocess
import time
from dataclasses import dataclass

PROGRAM = "target/release/discotex"
ORBIT = "--p 9 --e 0.2"
RADIAL_PERIOD = 306.3


@dataclass
class Cost:
    seconds: float
    megabytes: float


def cost(arguments: str, threads: int = 1) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen([PROGRAM, *arguments.split(), "--threads", str(threads)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"discotex {arguments} failed")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def inspiral(periods: int, threads: int = 1) -> Cost:
    return cost(f"self-consistent {ORBIT} --coupling 0.05 --to {periods * RADIAL_PERIOD}", threads)


def main() -> None:
    geodesic = cost(f"self-force --field scalar {ORBIT}").seconds
    print(f"self-force on the geodesic: {geodesic:.1f} s")
    costs = {periods: inspiral(periods) for periods in (1, 2, 4)}
    for periods, own in costs.items():
        ratio = own.seconds / periods / geodesic
        print(f"{periods} periods: {own.seconds:.1f} s, {ratio:.1f} times that for each, {own.megabytes:.0f} MB")
    print(f"two threads are {costs[2].seconds / inspiral(2, threads=2).seconds:.2f} times as fast as one")


if __name__ == "__main__":
    main()
