"""The flux of the mode (2, 2) of a circular orbit at r = 10, for two potentials with a distant bump.

These are the expected values of checks/corners/tests/features.rs. The radial equation is integrated in the tortoise
coordinate by the classical Runge-Kutta method, from the horizon to beyond the bump. It needs only Python.
"""

from cmath import exp as cexp
from collections.abc import Callable
from math import exp, log, pi, sqrt

Bump = Callable[[float, float], float]

ORBIT, HEIGHT, FAR = 10.0, 0.01, 1200.0
OMEGA = 2 * ORBIT**-1.5


def tortoise(r: float) -> float:
    return r + 2 * log(r / 2 - 1)


def integrate(bump: Bump, state: list[complex], start: float, end: float, step: float) -> list[complex]:
    """The state is Psi, dPsi/dx and log(r/2 - 1)."""

    def rates(x: float, psi: complex, slope: complex, y: complex) -> list[complex]:
        r = 2 + 2 * exp(y.real)
        potential = 2 * exp(y.real) / r * (6 / r**2 - 6 / r**3) + bump(r, x)
        return [slope, (potential - OMEGA**2) * psi, 1 / r]

    def moved(rate: list[complex], by: float) -> list[complex]:
        return [value + by * change for value, change in zip(state, rate, strict=True)]

    count = round((end - start) / step)
    h = (end - start) / count
    for index in range(count):
        x = start + index * h
        k1 = rates(x, *state)
        k2 = rates(x + h / 2, *moved(k1, h / 2))
        k3 = rates(x + h / 2, *moved(k2, h / 2))
        k4 = rates(x + h, *moved(k3, h))
        state = moved([a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)], h / 6)
    return state


def outgoing(r: float) -> tuple[complex, complex]:
    """The outgoing solution of the Regge-Wheeler equation for l = 2, and its x-derivative, by its series in 1/r."""
    terms: list[complex] = [0, 1]
    for n in range(1, 20):
        terms.append(((n * (n - 1) - 6) * terms[-1] - 2 * (n * (n - 2) - 3) * terms[-2]) / (2j * OMEGA * n))
    series = sum(term / r**n for n, term in enumerate(terms[1:]))
    derivative = sum(-n * term / r ** (n + 1) for n, term in enumerate(terms[1:]))
    phase = cexp(1j * OMEGA * tortoise(r))
    return phase * series, phase * (1j * OMEGA * series + (1 - 2 / r) * derivative)


def flux(bump: Bump, step: float) -> float:
    depth = -40.0
    at_orbit = integrate(bump, [1, -1j * OMEGA, depth], 2 + 2 * depth, tortoise(ORBIT), step)
    psi, slope, _ = integrate(bump, at_orbit, tortoise(ORBIT), tortoise(FAR), step)
    wave, wave_slope = outgoing(FAR)
    f = 1 - 2 / ORBIT
    # The file gives the factor on a delta function in r, which is one in x over f.
    source = 4 * pi * f * sqrt(15 / (32 * pi)) / (f / sqrt(1 - 3 / ORBIT) * ORBIT)
    amplitude = source * at_orbit[0] / (psi * wave_slope - slope * wave)
    return float(2 * OMEGA**2 * abs(amplitude) ** 2 / (4 * pi))


BUMPS: dict[str, Bump] = {
    "gauss, a = 300": lambda r, _: (1 - 2 / r) * HEIGHT * exp(-((r - 300) ** 2)),
    "bump, a = 1000": lambda _, x: 4 * HEIGHT * exp(-2 * abs(x - 1000)) / (1 + exp(-2 * abs(x - 1000))) ** 2,
}

if __name__ == "__main__":
    for name, shape in BUMPS.items():
        coarse, fine = flux(shape, 0.04), flux(shape, 0.02)
        print(f"{name}: {fine:.10e}, changed by {abs(fine - coarse):.0e} with half the step")
