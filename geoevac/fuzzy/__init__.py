"""Fuzzy numbers."""

from geoevac.fuzzy.triangular import Triangular, interpolate_spreads

__all__ = ["Triangular", "interpolate_spreads"]
