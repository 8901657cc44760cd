"""The paper's timing case in NumPy: H4 on 61 Chebyshev nodes, for the mode (2,2) at r = 7.9456.

The matrices are formed once, and a step is one real product and two sums, with no allocation.
"""

import time
from math import factorial, pi

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

NODES, STEP, STEPS, RADIUS = 60, 0.02, 500_000, 7.9456
RATE = -8j * RADIUS**-1.5


def operator() -> tuple[Real, Real, Real]:
    """The nodes, and L1 and L2 of the Zerilli equation in the minimal gauge."""
    s = (1 - np.cos(pi * np.arange(NODES + 1) / NODES)) / 2
    weights = (-1.0) ** np.arange(NODES + 1)
    weights[[0, -1]] /= 2
    d = weights / weights[:, None] / (s[:, None] - s + np.eye(NODES + 1))
    d -= np.diag(d.sum(axis=1))
    potential = (16 * (6 + 3 * s) + 9 * s**2 * (4 + s)) / (4 + 3 * s) ** 2
    first = (s**2 * (1 - s))[:, None] * (d @ d) + (s * (2 - 3 * s))[:, None] * d - np.diag(potential)
    second = (1 - 2 * s**2)[:, None] * d - np.diag(2 * s)
    return s, first / (1 + s)[:, None], second / (1 + s)[:, None]


def matrices(position: float, jumps: Complex) -> tuple[Real, Complex]:
    """What a step adds: a matrix on the state, and a vector that turns with the source."""
    s, first, second = operator()
    size = NODES + 1
    taylor = sum(jump * (s - position) ** m / factorial(m) for m, jump in enumerate(jumps))
    side = (s > position).astype(float)
    source = np.r_[np.zeros(size), ((side[:, None] - side) * (first + RATE * second)) @ taylor]
    one = np.eye(2 * size)
    a = STEP * np.block([[np.zeros((size, size)), np.eye(size)], [first, second]])
    turn = np.exp(RATE * STEP)
    drive = STEP * ((1 + turn) / 2 * one + (1 - turn) / 12 * (a + RATE * STEP * one)) @ source
    denominator = one - a / 2 + a @ a / 12
    return np.linalg.solve(denominator, a), np.linalg.solve(denominator, drive).astype(complex)


def evolve(position: float, jumps: Complex) -> tuple[float, float]:
    """The seconds that the steps take, and the energy flux at infinity."""
    increment, drive = matrices(position, jumps)
    state, change = np.zeros_like(drive), np.zeros_like(drive)
    real_state, real_change = state.view(float).reshape(-1, 2), change.view(float).reshape(-1, 2)
    times = STEP * np.arange(STEPS)
    factors = (np.exp(RATE * times) * (1 + np.tanh(times / 100 - 16)) / 2).tolist()
    started = time.process_time()
    for factor in factors:
        np.dot(increment, real_state, out=real_change)
        state += change
        np.multiply(drive, factor, out=change)
        state += change
    seconds = time.process_time() - started
    return seconds, float(abs(state[NODES + 1] / 4) ** 2 * 48 / (64 * pi))
