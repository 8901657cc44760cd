"""Prints the figures of docs/reference/accuracy.md that come from running discotex."""

import argparse
import json
import subprocess
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

Run = Callable[[str], Any]

MULTIPOLES = (2, 7, 15, 30)
# Each orbit (p, e), and the highest of those multipoles that is run on it.
ORBITS = {
    (3.5, 0): 30,
    (10, 0): 30,
    (1000, 0): 30,
    (8, 0.1): 30,
    (8, 0.5): 30,
    (8, 0.8): 30,
    (15, 0.1): 30,
    (15, 0.5): 30,
    (15, 0.8): 15,
    (30, 0.1): 30,
    (30, 0.5): 30,
    (30, 0.8): 15,
    (1000, 0.5): 7,
    (10, 0.9): 7,
}
# At this relative error no digit of a flux is left.
NOISE = 0.1

# The published values are by radius, and come through the Black Hole Perturbation Toolkit.
# S. Hughes, for Phys. Rev. D 90, 084025: the energy flux at infinity, and into the horizon.
TOTALS = {
    5.999999999999999: 0.0009372704107246965 + 3.068945590399941e-6,
    7.9457541671395875: 0.00020313925682304205 + 1.3441426482152424e-7,
    9.998990114941368: 0.00006153560447161487 + 1.2604067305780596e-8,
    20.00087287902472: 1.8710474182147032e-6 + 1.6160016519255587e-11,
    99.9737752465028: 6.246356338825974e-10 + 6.68911775387201e-18,
    999.7301052316083: 6.387362183343596e-15 + 6.441395595042735e-27,
}
# Dolan, Nolan, Ottewill, Warburton and Wardell, Phys. Rev. D 91, 023009.
REDSHIFTS = {
    5: -0.4666523741995578,
    6: -0.29602750929001453,
    7: -0.22084752743224732,
    8: -0.17771974355359243,
    10: -0.12912227439204946,
    20: -0.055827718602493851,
    100: -0.010205282730027606,
}
# Warburton and Barack, Phys. Rev. D 81, 084039, as the tests of GRTools quote it. Text keeps the last digit.
SCALAR_FORCES = {
    6: {"F_t": "3.60907254e-4", "F_r": "1.677283e-4"},
    7: {"F_t": "1.76732019e-4", "F_r": "7.850679e-5"},
    10: {"F_t": "3.75022727e-5", "F_r": "1.378448e-5"},
    20: {"F_t": "2.15159216e-6", "F_r": "4.93790e-7"},
}
# From regular_field.py, at r = 6.
REGULAR_FIELD = -5.45482805136e-3


def discotex(program: str, arguments: str) -> Any:
    done = subprocess.run([program, *arguments.split(), "--json"], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"discotex {arguments} failed: {done.stderr}")
    return json.loads(done.stdout)


def energy(total: dict[str, float]) -> float:
    return total["energy_infinity"] + total["energy_horizon"]


def estimate(run: Run, p: float, e: float, ell: int) -> str:
    total = run(f"flux --p {p} --e {e} --mode {ell},{ell} --tol 1e-10")["total"]
    error = total["error"] / energy(total)
    return f"{error:.0e}".replace("e-0", "e-") if error < NOISE else "noise"


def estimates(run: Run) -> None:
    print("| p | e |", " | ".join(f"l = {ell}" for ell in MULTIPOLES), "|")
    for (p, e), highest in ORBITS.items():
        cells = (estimate(run, p, e, ell) if ell <= highest else "not run" for ell in MULTIPOLES)
        print(f"| {p} | {e} |", " | ".join(cells), "|", flush=True)


def totals(run: Run) -> None:
    for r, published in TOTALS.items():
        print(f"total flux, r = {r:g}: {abs(energy(run(f'flux --p {r}')['total']) / published - 1):.1e}")


def redshift(run: Run) -> None:
    for r, published in REDSHIFTS.items():
        ours = run(f"self-force --field gravity --p {r}")["redshift"]
        print(f"redshift, r = {r}: {abs(ours / published - 1):.1e}")


def scalar(run: Run) -> None:
    forces = {r: run(f"self-force --field scalar --p {r}") for r in (3.5, *SCALAR_FORCES, 100, 1000)}
    for radius, components in SCALAR_FORCES.items():
        for name, text in components.items():
            unit = 10.0 ** int(Decimal(text).as_tuple().exponent)
            print(f"{name}, r = {radius}: {abs(forces[radius][name] - float(text)) / unit:.1f} of the last digit")
    for r, force in forces.items():
        print(f"F_t against the fluxes, r = {r}: {abs(force['F_t'] / force['F_t_from_flux'] - 1):.1e}")
    field, error = forces[6]["regular_field"], forces[6]["errors"]["regular_field"]
    print(f"regular field, r = 6: {abs(field - REGULAR_FIELD):.0e} absolute, against an estimate of {error:.0e}")


def main() -> None:
    parts = {part.__name__: part for part in (estimates, totals, redshift, scalar)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--program", default="target/release/discotex")
    arguments = parser.parse_args()
    parts[arguments.part](partial(discotex, arguments.program))


if __name__ == "__main__":
    main()
