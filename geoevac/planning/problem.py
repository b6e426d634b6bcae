"""What the planner is given. Amounts are people, times are seconds from the order to leave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geoevac.arrays import Bools, Floats, Ints

SHELTER, EXIT, STORAGE = range(3)
LOW, LIKELY, HIGH = range(3)


@dataclass(frozen=True)
class Roads:
    """One entry per section, a direction of travel between two junctions.

    Conditions are constant within an epoch. `epochs_s` holds each epoch's start, the first being 0.
    """

    tail: Ints
    head: Ints
    opposite: Ints  # the same road's other direction, or -1
    street: Ints  # equal for sections with one name
    length_m: Floats
    lanes: Ints
    reversible: Ints  # the most lanes that may be turned round
    hazard_share: Floats
    node_in_hazard: Bools
    epochs_s: Floats
    travel_s: Floats  # (epoch, section); infinite while closed
    lane_flow: Floats  # (level, epoch, section), people per second in one lane


@dataclass(frozen=True)
class Zones:
    """Who has to leave, from where, and when they are ready."""

    node: Ints  # -1 where there is no road
    people: Ints
    ready_s: Floats
    ready_share: Floats
    exit_share: float = 0.0

    def ready(self, time_s: Floats) -> Floats:
        """Give the share of each zone that is ready to leave by these times."""
        return np.asarray(np.interp(time_s, self.ready_s, self.ready_share, left=0.0))

    @property
    def exit_people(self) -> Ints:
        """How many in each zone need no shelter."""
        return np.floor(self.people * self.exit_share + 1e-9).astype(np.int64)


@dataclass(frozen=True)
class Destinations:
    """Where people can go."""

    node: Ints
    kind: Ints
    rank: Ints
    capacity: Ints
    intake: Floats  # people per second


@dataclass(frozen=True)
class LaneRules:
    """What reversal costs and how much of it is allowed."""

    capacity_factor: float = 0.7
    setup_s: float = 0.0
    max_length_m: float = np.inf
    max_stretches: float = np.inf
    responder_nodes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Aims:
    """What to optimise and how hard."""

    quickest: bool = True  # finish as early as possible before following the ranking
    method: Literal["auto", "waves", "repeated"] = "auto"
    routes_per_zone: int = 4
    target_gap: float = 0.05


@dataclass(frozen=True)
class Problem:
    """A whole evacuation."""

    roads: Roads
    zones: Zones
    destinations: Destinations
    horizon_s: float
    lanes: LaneRules = LaneRules()
    aims: Aims = Aims()
