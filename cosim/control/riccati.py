"""The gains of a linear-quadratic regulator and of a Kalman filter."""

import math

import numpy as np

from cosim.arrays import Floats


def regulator(A: Floats, B: Floats, C: Floats, D: Floats, effort: float, horizon: int) -> Floats:
    """F of u = −F x, the first move that minimises Σ |C x + D u|² + |effort u|².

    The sum is over `horizon` steps, rounded up to a power of two: each pass of the Riccati
    recursion joins two stretches into one (the doubling algorithm).
    """
    R = D.T @ D + effort**2 * np.eye(B.shape[1])
    direct = np.linalg.solve(R, D.T @ C)
    carry, reach, cost = A - B @ direct, B @ np.linalg.solve(R, B.T), C.T @ (C - D @ direct)
    for _ in range(math.ceil(math.log2(horizon))):
        joint = np.linalg.inv(np.eye(len(A)) + reach @ cost)
        cost = cost + carry.T @ cost @ joint @ carry
        reach = reach + carry @ joint @ reach @ carry.T
        carry = carry @ joint @ carry
    return np.linalg.solve(R + B.T @ cost @ B, B.T @ cost @ A + D.T @ C).astype(float)


def predictor(A: Floats, B: Floats, C: Floats, D: Floats, noise: float, horizon: int) -> Floats:
    """L of x̂⁺ = A x̂ + L (y − C x̂), for unit white noise at the input and `noise` on y."""
    return regulator(A.T, C.T, B.T, D.T, noise, horizon).T
