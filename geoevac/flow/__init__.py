"""Flows over time with priorities, intermediate storage, lane reversal and fuzzy capacities."""

from geoevac.flow.amounts import ByStep, Levels
from geoevac.flow.maximum import alpha_cut_flow, earliest_arrival_flow, maximum_flow
from geoevac.flow.network import Arc, FlowNetwork, Sink, Source, Storage
from geoevac.flow.quickest import quickest_clearance
from geoevac.flow.repeated import RepeatedFlow, Stop, repeated_flow
from geoevac.flow.results import AlphaCut, ArcUse, EarliestArrival, FlowResult, Schedule, TimedPath
from geoevac.flow.schedule import flow_schedule
from geoevac.flow.shape import is_series_parallel, prioritise_by_distance

__all__ = [
    "AlphaCut",
    "Arc",
    "ArcUse",
    "ByStep",
    "EarliestArrival",
    "FlowNetwork",
    "FlowResult",
    "Levels",
    "RepeatedFlow",
    "Schedule",
    "Sink",
    "Source",
    "Stop",
    "Storage",
    "TimedPath",
    "alpha_cut_flow",
    "earliest_arrival_flow",
    "flow_schedule",
    "is_series_parallel",
    "maximum_flow",
    "prioritise_by_distance",
    "quickest_clearance",
    "repeated_flow",
]
