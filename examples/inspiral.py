"""An inspiral driven by the computed fluxes, through the plunge to the ringdown.

    python examples/inspiral.py [FIGURE.png]

The flux of a circular orbit at the particle's radius removes its angular momentum, as in Ori and Thorne's
transition to plunge. That is a model: the errors that `run` gives are those of the waves from this worldline.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle
from numpy.polynomial import Chebyshev

import discotex

Array = np.ndarray[Any, np.dtype[np.float64]]
MASS_RATIO = 0.02
START, END = 7.5, 3.2
# The torque fades out round this radius, well inside the ISCO. Beyond the table the particle follows a geodesic.
FADE, FADE_WIDTH = 4.8, 0.25
STEP = 0.125


def torque() -> Callable[[float], float]:
    """dL/dt at a radius."""

    def logarithm(radii: Array) -> Array:
        total = discotex.flux(radii, tol=1e-6).total
        return np.array(np.log(total.angular_momentum_infinity + total.angular_momentum_horizon))

    fit = Chebyshev.interpolate(logarithm, 8, [3.6, START + 0.1])
    return lambda r: -MASS_RATIO * math.exp(fit(r)) * math.erfc((FADE - r) / FADE_WIDTH) / 2


def energy(r: Any, u: Any, momentum: Any) -> Any:
    return np.sqrt(u**2 + (1 - 2 / r) * (1 + (momentum / r) ** 2))


def worldline() -> dict[str, Array]:
    """The path, by the classical Runge–Kutta method, with E, L and u, the derivative of r by proper time."""
    loss = torque()

    def rates(state: Array) -> Array:
        r, u, _, momentum = state
        dtau_dt = (1 - 2 / r) / energy(r, u, momentum)
        force = (momentum**2 * (r - 3) / r**2 - 1) / r**2
        return np.array([dtau_dt * u, dtau_dt * force, dtau_dt * momentum / r**2, loss(r)])

    # It starts on the adiabatic inspiral, where dr/dt = (dL/dt)/(dL/dr) along the circular orbits.
    drift = loss(START) * 2 * (START - 3) ** 1.5 / (START - 6)
    states = [np.array([START, drift / math.sqrt(1 - 3 / START), 0, START / math.sqrt(START - 3)])]
    while (state := states[-1])[0] > END:
        first = rates(state)
        second = rates(state + STEP / 2 * first)
        third = rates(state + STEP / 2 * second)
        states.append(state + STEP / 6 * (first + 2 * second + 2 * third + rates(state + STEP * third)))
    r, u, phi, momentum = np.array(states).T
    return {"t": STEP * np.arange(len(r)), "r": r, "u": u, "phi": phi, "E": energy(r, u, momentum), "L": momentum}


def waves(table: dict[str, Array]) -> discotex.Result:
    """The mode (2, 2) at future null infinity, where the hyperboloidal time is a quarter of the retarded time."""
    end = table["t"][-1] / 4 + 35
    return discotex.run("zerilli", worldline=table, to=end, observe=0, tol=1e-6, samples=4001)


def draw(table: dict[str, Array], found: discotex.Result, path: str) -> None:
    time, psi = 4 * found.series.time, found.series.psi[0]
    figure, axes = plt.subplot_mosaic([["wave", "wave"], ["orbit", "end"]], figsize=(9, 6), layout="constrained")
    axes["wave"].plot(time, psi.real, linewidth=1)
    axes["wave"].set(xlabel="u / M", ylabel="Re Ψ₂₂", title=f"An inspiral at a mass ratio of {MASS_RATIO}")
    axes["orbit"].plot(table["r"] * np.cos(table["phi"]), table["r"] * np.sin(table["phi"]), linewidth=0.6)
    axes["orbit"].add_patch(Circle((0, 0), 2, color="black"))
    axes["orbit"].set(aspect="equal", xlabel="x / M", ylabel="y / M")
    late = time > table["t"][-1] - 100
    axes["end"].semilogy(time[late], abs(psi.real[late]), linewidth=1)
    axes["end"].set(xlabel="u / M", ylabel="|Re Ψ₂₂|")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    table = worldline()
    found = waves(table)
    draw(table, found, sys.argv[1] if len(sys.argv) > 1 else "inspiral.png")
    print(f"{len(table['t'])} rows; the largest error of Ψ is {np.max(found.series.psi_error):.1e}")
