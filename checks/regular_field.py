"""The regular scalar field at r = 6, in 34-digit arithmetic and with no code of DiscoTEX's.

Each mode is the Green's function of the radial equation, found from power series. The sum over l
is extrapolated from its own terms. It needs mpmath, and takes a minute or two.
"""

from typing import Any

import mpmath as mp

mp.mp.dps = 34
Number = Any
RADIUS = mp.mpf(6)
LAPSE = 1 - 2 / RADIUS
TERMS = 75
MULTIPOLES = 31


def equation(r: Number, omega: Number, ell: int) -> list[list[Number]]:
    """For u = Psi exp(-i omega x): the factors on u, u' and u'', as polynomials about r."""
    eigenvalue, wave = ell * (ell + 1), 2j * omega
    return [
        [-eigenvalue * r - 2, -eigenvalue],
        [2 * r + wave * r**3, 2 + 3 * wave * r**2, 3 * wave * r, wave],
        [r * r * (r - 2), 3 * r * r - 4 * r, 3 * r - 2, 1],
    ]


def series(r: Number, omega: Number, ell: int, known: list[Number]) -> list[Number]:
    """Extends u's Taylor coefficients about r. At the horizon one is given, and elsewhere two."""
    factors, terms = equation(r, omega, ell), list(known)
    for power in range(TERMS):
        weights: dict[int, Number] = {}
        for order, factor in enumerate(factors):
            for k, value in enumerate(factor[: power + 1]):
                n = power - k + order
                weights[n] = weights.get(n, 0) + value * mp.ff(n, order)
        rest = sum(weight * terms[n] for n, weight in weights.items() if n < len(terms))
        terms.append(-rest / weights[len(terms)])
    return terms


def logarithmic_slope(r: Number, start: list[Number], omega: Number, ell: int) -> Number:
    """Carries u to the particle, and gives (dPsi/dx)/Psi there."""
    while abs(r - RADIUS) > 1e-25:
        reach = min((r - 2) / 3, 8 / abs(omega))
        step = max(-reach, min(reach, RADIUS - r))
        start = list(mp.polyval(series(r, omega, ell, start)[::-1], step, derivative=True))
        r += step
    return 1j * omega + LAPSE * start[1] / start[0]


def mode(ell: int, m: int) -> Number:
    """The part of the field at the particle that comes from m and -m."""
    strength = 4 * mp.pi * abs(mp.spherharm(ell, m, mp.pi / 2, 0)) ** 2 * mp.sqrt(1 - 3 / RADIUS)
    if m == 0:
        return strength * mp.re(mp.legenp(ell, 0, RADIUS - 1, type=3) * mp.legenq(ell, 0, RADIUS - 1, type=3))
    omega = m * RADIUS**-1.5
    far, terms = 30 / omega, [0, mp.mpc(1)]
    for k in range(1, 50):
        terms.append(((k * (k - 1) - ell * (ell + 1)) * terms[-1] - 2 * (k - 1) ** 2 * terms[-2]) / (2j * omega * k))
    value, slope = mp.polyval(terms[:0:-1], 1 / far, derivative=True)
    outside = logarithmic_slope(far, [value, -slope / far**2], omega, ell)
    inside = inward(omega, ell)
    return mp.re(-2 * strength / RADIUS**2 / (outside - inside))


def inward(omega: Number, ell: int) -> Number:
    near = mp.polyval(series(mp.mpf(2), -omega, ell, [1])[::-1], mp.mpf(0.5), derivative=True)
    return logarithmic_slope(mp.mpf(2.5), list(near), -omega, ell)


def main() -> None:
    limit = 2 / (mp.pi * RADIUS) * mp.sqrt((RADIUS - 3) / (RADIUS - 2)) * mp.ellipk(1 / (RADIUS - 2))
    terms = [sum(mode(ell, m) for m in range(ell, -1, -2)) - limit for ell in range(MULTIPOLES)]
    for count in (12, 14, 16):
        # Each of these functions of l sums to zero, so subtracting them changes only the convergence.
        basis = [
            [mp.fprod(mp.mpf(3600) / ((2 * ell + 1) ** 2 - 4 * k * k) for k in range(1, n + 2)) for n in range(count)]
            for ell in range(MULTIPOLES)
        ]
        fitted = mp.lu_solve(mp.matrix(basis[-count:]), mp.matrix(terms[-count:]))
        print(count, "fitted terms:", mp.nstr(sum(terms) - sum(mp.fdot(row, fitted) for row in basis), 14))


if __name__ == "__main__":
    main()
