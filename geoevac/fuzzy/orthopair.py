"""q-rung orthopair fuzzy numbers: arrays whose last axis is (μ, ν), with μ^q + ν^q ≤ 1."""

import numpy as np

from geoevac.arrays import Bools, Floats
from geoevac.errors import InputError

MAX_RUNG = 1000
_ROUNDING = 1e-12


def fits_rung(pairs: Floats, q: float) -> Bools:
    """Tell which pairs have μ^q + ν^q ≤ 1."""
    return np.asarray(accuracy(pairs, q) <= 1 + _ROUNDING)


def least_rung(pairs: Floats) -> int:
    """Find the least whole q at which every pair is an orthopair."""
    pairs = pairs.reshape(-1, 2)
    for q in range(1, MAX_RUNG + 1):
        pairs = pairs[~fits_rung(pairs, q)]
        if not len(pairs):
            return q
    mu, nu = pairs[0]
    raise InputError(f"no q up to {MAX_RUNG} makes mu^q + nu^q at most 1 for the rating ({mu:g}, {nu:g})")


def score(pairs: Floats, q: float) -> Floats:
    """Compute μ^q − ν^q, by which pairs are ordered."""
    return pairs[..., 0] ** q - pairs[..., 1] ** q


def accuracy(pairs: Floats, q: float) -> Floats:
    """Compute μ^q + ν^q, which breaks ties of score."""
    return pairs[..., 0] ** q + pairs[..., 1] ** q


def weighted_mean(pairs: Floats, weights: Floats, q: float) -> Floats:
    """Combine pairs along the first axis as ((1 − Π(1 − μ^q)^w)^(1/q), Π ν^w).

    `weights` has the shape of `pairs` without its last axis, and sums to 1 along the first.
    """
    mu = (1 - np.prod((1 - pairs[..., 0] ** q) ** weights, axis=0)) ** (1 / q)
    return np.stack([mu, np.prod(pairs[..., 1] ** weights, axis=0)], axis=-1)


def distance(first: Floats, second: Floats, q: float) -> Floats:
    """Compute (|Δμ^q| + |Δν^q| + |Δπ^q|) / 2, where π^q = 1 − μ^q − ν^q."""
    change = first**q - second**q
    return np.asarray((np.abs(change).sum(axis=-1) + np.abs(change.sum(axis=-1))) / 2)
