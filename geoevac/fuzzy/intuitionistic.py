"""Intuitionistic fuzzy values: a membership μ, a non-membership ν and the hesitation π = 1 − μ − ν."""

import numpy as np

from geoevac.arrays import Floats


def score(mu: Floats, nu: Floats) -> Floats:
    """Give 0.5 (1 + π)(1 − μ): 0 for a value that is surely best, and more for a worse or less sure one."""
    return 0.5 * (2 - mu - nu) * (1 - mu)


def chain(first: Floats, second: Floats) -> Floats:
    """Carry a degree through two comparisons by multiplicative transitivity, which multiplies the odds.

    A certain yes followed by a certain no says nothing, and gives 0.
    """
    agree = first * second
    either = agree + (1 - first) * (1 - second)
    return agree / np.where(either > 0, either, 1)


def product(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Give the ⊗ product of two (μ, ν) pairs."""
    return first[0] * second[0], 1 - (1 - first[1]) * (1 - second[1])


def geometric_mean(mu: Floats, nu: Floats) -> tuple[float, float]:
    """Give the m-th root of the ⊗ product of m values."""
    return float(np.prod(mu ** (1 / len(mu)))), float(1 - np.prod((1 - nu) ** (1 / len(nu))))
