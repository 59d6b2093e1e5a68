"""Fit a state-space model to a probe and its response.

A long ARX model gives the impulse response, its Hankel matrix gives a realisation of each order
(Ho and Kalman), and the lowest order that simulates the record about as well as any is kept.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cosim.arrays import Complexes, Floats
from cosim.control.response import Response, power_table

_LAGS = 32  # of the ARX model, and so the longest dead time
_HANKEL_BLOCKS, _HANKEL_ROWS = 48, 288  # at most: many signals show the state in fewer steps
_ORDERS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 21, 24, 28, 32, 40, 48, 64, 80, 100)
_EXACT = 3e-4  # a relative error that more states need not improve on
_FAIR, _PATIENCE = 0.1, 8  # nor one like this that so many higher orders have not bettered
_LARGEST_POLE = 1 - 1e-7


def identify(inputs: Floats, outputs: Floats, steps: int, orders: int) -> tuple[Response, Floats]:
    """The model of outputs (n, r) under inputs (n, m), up to `orders` of a period of `steps`.

    With it come the outputs less what rings in them unforced, as it does in a running plant.
    """
    input_size, output_size = (np.sqrt(np.mean(x * x, axis=0)) for x in (inputs, outputs))
    u, y = inputs / input_size, outputs / output_size
    lags = min(_LAGS, steps // 2, max(2, len(u) // (3 * (u.shape[1] + y.shape[1]))))
    impulse = _impulse_response(u, y, lags, 2 * max(steps, _HANKEL_BLOCKS))
    candidates, errors, calm = [], [np.inf], y  # the errors are the least so far
    for model in _realisations(impulse):
        forced, _ = model.simulate(u)
        candidates.append((model, forced))
        trial = y - _ringing(model, forced, y)
        if (error := _misfit(trial, forced, steps, orders)) < errors[-1]:
            calm = trial
        errors.append(min(errors[-1], error))
        if error < _EXACT or errors[-_PATIENCE - 1 :][0] < min(_FAIR, 1.1 * errors[-1]):
            break
    # States that only ring are no part of the plant's response, so all are judged without that.
    enough = max(_EXACT, 1.1 * errors[-1])
    best = next(m for m, forced in candidates if _misfit(calm, forced, steps, orders) <= enough)
    rows = output_size[:, None]
    scaled = Response(best.A, best.B / input_size, rows * best.C, rows * best.D / input_size)
    return scaled, calm * output_size


def _ringing(model: Response, forced: Floats, outputs: Floats) -> Floats:
    """What of the outputs, beyond the `forced` response, is best put down to the first state."""
    free = power_table(model.C, model.A, len(outputs))
    rows = free.reshape(outputs.size, model.states)
    return free @ np.linalg.lstsq(rows.T @ rows, rows.T @ (outputs - forced).ravel())[0]


def _misfit(measured: Floats, modelled: Floats, steps: int, orders: int) -> float:
    """The RMS over the harmonics of the error around each, relative to the response there."""
    error, response = (
        band_sums(np.abs(windowed_spectrum(x)) ** 2, len(measured) / steps, orders).sum(1)
        for x in (measured - modelled, measured)
    )
    return float(np.sqrt(np.mean(error / (response + 1e-6 * response.mean()))))


def windowed_spectrum(record: Floats) -> Complexes:
    return np.fft.rfft(record * np.hanning(len(record))[:, None], axis=0)


def band_sums(bins: np.ndarray, periods: float, orders: int) -> np.ndarray:
    """Sums of a record's DFT bins around each harmonic from 0 to `orders`."""
    edges = np.ceil((np.arange(orders + 2) - 0.5) * periods).clip(0).astype(int)
    return np.add.reduceat(bins[: edges[-1]], edges[:-1], axis=0)


def _impulse_response(u: Floats, y: Floats, lags: int, length: int) -> Floats:
    """The impulse response (length, r, m) of the least-squares ARX model."""
    n, m, r = len(u) - lags, u.shape[1], y.shape[1]
    past_y, past_u = (sliding_window_view(x, lags + 1, axis=0).swapaxes(1, 2) for x in (y, u))
    regressors = np.hstack([past_y[:, :-1].reshape(n, -1), past_u.reshape(n, -1)])
    weights = np.linalg.lstsq(regressors, y[lags:], rcond=1e-9)[0].T
    feedback, taps = weights[:, : lags * r], weights[:, lags * r :].reshape(r, lags + 1, m)
    impulse = np.zeros((lags + length, r, m))
    impulse[lags : 2 * lags + 1] = taps.swapaxes(0, 1)[::-1]
    for k in range(lags, lags + length):
        impulse[k] += feedback @ impulse[k - lags : k].reshape(-1, m)
    return impulse[lags:]


def _realisations(impulse: Floats) -> Iterator[Response]:
    """Stable models of that impulse response, by rising order."""
    _, r, m = impulse.shape
    depth = min(_HANKEL_BLOCKS, max(8, _HANKEL_ROWS // r)) + 1
    blocks = sliding_window_view(impulse[1:], depth, axis=0)
    hankel = blocks.transpose(3, 1, 0, 2).reshape(depth * r, -1)
    left, values, right = np.linalg.svd(hankel[:-r], full_matrices=False)
    rank = np.count_nonzero(values > 1e-9 * np.abs(impulse).max())
    root = np.sqrt(values[:rank])
    A = (left[:, :rank] / root).T @ hankel[r:] @ (right[:rank].T / root)
    B, C = root[:, None] * right[:rank, :m], left[:r, :rank] * root
    for n in sorted({min(order, int(rank)) for order in _ORDERS}):
        yield Response(_stabilised(A[:n, :n]), B[:n], C[:, :n], impulse[0])


def _stabilised(A: Floats) -> Floats:
    poles, vectors = np.linalg.eig(A)
    if np.all(np.abs(poles) <= _LARGEST_POLE):
        return A
    inside = poles / np.maximum(1, np.abs(poles) / _LARGEST_POLE)
    return ((vectors * inside) @ np.linalg.pinv(vectors)).real
