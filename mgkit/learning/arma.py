"""Moments of ARMA processes. Coefficients run along the last axis, so many go at once."""

from collections.abc import Sequence

import numpy as np


def is_stationary(ar: np.ndarray) -> np.ndarray:
    """Return whether every partial autocorrelation lies inside (-1, 1)."""
    stable = np.ones(ar.shape[:-1], dtype=bool)
    while ar.shape[-1]:
        stable = stable & (np.abs(ar[..., -1]) < 1 - 1e-7)
        last = np.where(stable, ar[..., -1], 0.0)[..., None]
        ar = (ar[..., :-1] + last * ar[..., -2::-1]) / (1 - last**2) * stable[..., None]
    return stable


def variance(ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """Return the variance of a stationary process whose innovations have variance 1."""
    lags = np.arange(max(ar.shape[-1], ma.shape[-1]) + 1)
    equations = np.tile(np.eye(len(lags)), (*ar.shape[:-1], 1, 1))
    for j in range(ar.shape[-1]):
        equations[..., lags, np.abs(lags - j - 1)] -= ar[..., j, None]
    covariances = np.linalg.inv(equations)[..., 0]
    weights = np.concatenate([np.ones((*ma.shape[:-1], 1)), ma], axis=-1)
    near = lags[: weights.shape[-1]]
    toeplitz = covariances[..., np.abs(near[:, None] - near)]
    return np.einsum("...i,...ij,...j->...", weights, toeplitz, weights)


def state_covariance(ar: np.ndarray, ma: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return the stationary covariance of the latest values of several unit-variance processes.

    ``ar`` and ``ma`` have a row for each process, and ``correlation`` is that of the innovations.
    Each process contributes its last p values and then its last q innovations, newest first.
    """
    (count, p), q = ar.shape, ma.shape[1]
    size = p + q
    step, shock = np.zeros((count * size, count * size)), np.zeros((count * size, count))
    for i, scale in enumerate(variance(ar, ma) ** -0.5):
        block = np.eye(size, k=-1)
        block[p : p + 1] = 0
        block[0] = np.concatenate([ar[i], scale * ma[i]])
        step[i * size : (i + 1) * size, i * size : (i + 1) * size] = block
        shock[i * size, i] = scale
        if q:
            shock[i * size + p, i] = 1
    covariance = shock @ correlation @ shock.T
    for _ in range(60):  # each pass doubles the number of past innovations summed
        covariance += step @ covariance @ step.T
        step = step @ step
        if np.abs(step).max() < 1e-10:
            break
    return covariance


def stacked(coefficients: Sequence[np.ndarray], least: int = 0) -> np.ndarray:
    """Return coefficients of different orders as rows of one array, padded with zeros."""
    order = max(least, *(each.shape[-1] for each in coefficients))
    padded = [
        np.concatenate([each, np.zeros((*each.shape[:-1], order - each.shape[-1]))], axis=-1)
        for each in coefficients
    ]
    return np.stack(padded, axis=-2)


def square_root(covariance: np.ndarray) -> np.ndarray:
    """Return the symmetric root of a covariance, which unlike Cholesky's may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :] @ np.swapaxes(vectors, -1, -2)
