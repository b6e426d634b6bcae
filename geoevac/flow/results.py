"""What the flow methods return. Amounts are exact: an int, or a Fraction where the case has fractions."""

from collections.abc import Mapping
from dataclasses import dataclass

from geoevac.flow.amounts import Exact, Levels


@dataclass(frozen=True)
class FlowResult:
    """The people at a destination by the horizon: the `total`, and `received` by node in priority order."""

    total: Levels
    received: Mapping[str, Levels]


@dataclass(frozen=True)
class EarliestArrival(FlowResult):
    """A flow whose sink has the most people possible at every step; `arrived` is its count by then."""

    arrived: tuple[Levels, ...]


@dataclass(frozen=True)
class AlphaCut:
    """The optimum with every fuzzy amount at the lower, and at the upper, end of its cut at `alpha`."""

    alpha: float
    total: tuple[Exact, Exact]
    received: Mapping[str, tuple[Exact, Exact]]


@dataclass(frozen=True, slots=True)
class TimedPath:
    """`people` who are at each of `nodes` at the matching one of `steps`, and stay at the last.

    `arcs` has the position in the network of each leg's arc, or None for a wait in storage.
    """

    people: Exact
    nodes: tuple[str, ...]
    steps: tuple[int, ...]
    arcs: tuple[int | None, ...]


@dataclass(frozen=True, slots=True)
class ArcUse:
    """How the arc at position `arc` is used at each step from `first_step` to `last_step`.

    `people` enter in its own direction, on borrowed lanes where they exceed its capacity. Of that capacity,
    `reversed` is lent to the other direction and `saved` is left over.
    """

    arc: int
    first_step: int
    last_step: int
    people: Exact
    reversed: Exact
    saved: Exact

    @property
    def fully_reversed(self) -> bool:
        """Whether all of the arc's capacity is lent to the other direction."""
        return self.reversed > 0 and self.people == self.saved == 0


@dataclass(frozen=True)
class Schedule:
    """Timed paths that never put more people on a road than it has room for, and the use they make of each arc.

    `optimum` is what each destination receives when both directions may count on the whole road. It equals
    `received` unless that would send opposing flows into each other. `best` is False if such a loss might be avoidable.
    """

    total: Exact
    received: Mapping[str, Exact]
    optimum: Mapping[str, Exact]
    best: bool
    paths: tuple[TimedPath, ...]
    arcs: tuple[ArcUse, ...]
