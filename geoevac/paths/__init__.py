"""Scenario-based path selection: the path whose worst section is best at a given confidence."""

from geoevac.paths.matrix import RouteMatrix, route_matrix
from geoevac.paths.network import Route, ScenarioNetwork
from geoevac.paths.routes import best_routes, shortest_route
from geoevac.paths.sampling import sampled_routes
from geoevac.paths.scoring import attribute_values, section_satisfaction

__all__ = [
    "Route",
    "RouteMatrix",
    "ScenarioNetwork",
    "attribute_values",
    "best_routes",
    "route_matrix",
    "sampled_routes",
    "section_satisfaction",
    "shortest_route",
]
