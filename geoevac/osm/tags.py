"""The one road filter and the one tag reader that every source of roads goes through."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from geoevac.osm.assumptions import MapAssumptions

Tags: TypeAlias = Mapping[str, str]

# From the most to the least important.
ROAD_CLASSES = (
    "motorway", "trunk", "primary", "motorway_link", "trunk_link", "primary_link", "secondary", "secondary_link",
    "tertiary", "tertiary_link", "unclassified", "residential", "living_street", "service",
)  # fmt: skip
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
ROAD_KEYS = (
    "highway", "area", "service", "oneway", "junction", "lanes", "lanes:forward", "lanes:backward", "lanes:both_ways",
    "maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:type", "source:maxspeed", "width", "surface", "lit",
    "bridge", "tunnel", *ACCESS_KEYS,
)  # fmt: skip

_OPEN = {"yes", "permissive", "designated", "destination", "official", "public", "discouraged", "customers"}
_CLOSED = {
    "no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military", "bus", "psv", "taxi",
}  # fmt: skip
_NOT_THROUGH = {"parking_aisle", "driveway", "drive-through", "emergency_access", "parking"}
# Barriers that stop a car unless a tag lets it pass. Any other, such as a gate, stops it only if a tag says so.
_FIXED_BARRIERS = {
    "block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "fence", "full-height_turnstile",
    "jersey_barrier", "kissing_gate", "log", "motorcycle_barrier", "planter", "stile", "sump_buster", "turnstile",
    "wall",
}  # fmt: skip
_ROUGH = {"cobblestone", "unhewn_cobblestone", "sett", "paving_stones", "bricks", "brick", "wood", "compacted"}
_UNPAVED = {
    "unpaved", "gravel", "fine_gravel", "pebblestone", "dirt", "earth", "ground", "grass", "grass_paver", "mud", "sand",
    "rock",
}  # fmt: skip

_KMH_PER_MPH = 1.609344
_ZONE_KMH = {
    "walk": 6.0, "living_street": 10.0, "bicycle_road": 30.0, "urban": 50.0, "rural": 90.0, "trunk": 100.0,
    "motorway": 120.0, "nsl_single": 60 * _KMH_PER_MPH, "nsl_dual": 70 * _KMH_PER_MPH,
    "nsl_restricted": 30 * _KMH_PER_MPH, "gb:motorway": 70 * _KMH_PER_MPH, "gb:urban": 30 * _KMH_PER_MPH,
    "ru:urban": 60.0, "ru:living_street": 20.0, "ru:motorway": 110.0, "by:urban": 60.0, "de:rural": 100.0,
    "at:rural": 100.0, "fr:rural": 80.0, "fi:rural": 80.0, "ch:rural": 80.0, "it:motorway": 130.0,
    "fr:motorway": 130.0, "at:motorway": 130.0, "de:motorway": 130.0,
}  # fmt: skip
_NUMBER = r"(\d{1,4}(?:[.,]\d+)?)"
_SPEED = re.compile(rf"(?:[a-z]{{2}}:(?:zone:?)?)?{_NUMBER} *(mph|km/?h|kph)?")
_METRES = re.compile(rf"{_NUMBER} *(?:m|met(?:re|er)s?)?")
_FEET = re.compile(rf"{_NUMBER} *(?:'|ft|feet)(?: *{_NUMBER} *(?:\"|in))?")
_MOST_LANES = 24
_NARROWEST_LANE_M = 2.25


class Direction(NamedTuple):
    """What a way offers in one direction of travel. `lanes` is 0 where travel is not allowed."""

    road_class: str
    lanes: int
    shared_lane: bool
    speed_kmh: float
    width_m: float
    surface: str
    surface_factor: float
    lit: bool
    bridge: bool
    tunnel: bool
    roundabout: bool
    lanes_tagged: bool
    speed_tagged: bool
    width_tagged: bool
    surface_tagged: bool


def highway_values(*, service_roads: bool) -> list[str]:
    """Return the values of `highway` that may be roads."""
    return [*(name for name in ROAD_CLASSES if service_roads or name != "service"), "road"]


def road_class(tags: Tags, *, service_roads: bool) -> str | None:
    """Return the class of a way that is built for through motor traffic (the lowest, of several), or None."""
    values = _values(tags, "highway")
    if not values or not set(values) <= set(highway_values(service_roads=service_roads)) or _is_set(tags, "area"):
        return None
    if "service" in values and _NOT_THROUGH.intersection(_values(tags, "service")):
        return None
    return max(("unclassified" if value == "road" else value for value in values), key=ROAD_CLASSES.index)


def admits_cars(tags: Tags, *, default: bool = True) -> bool:
    """Say whether the public may drive here, by the most specific access tag that has a known value."""
    for key in ACCESS_KEYS:
        values = _values(tags, key)
        if _OPEN.intersection(values):
            return True
        if _CLOSED.intersection(values):
            return False
    return default


def blocks_cars(tags: Tags) -> bool:
    """Say whether a node is a barrier that a car cannot pass."""
    return _is_set(tags, "barrier") and not admits_cars(tags, default=tags["barrier"] not in _FIXED_BARRIERS)


def read_road(tags: Tags, kind: str, assumed: MapAssumptions) -> tuple[Direction, Direction]:
    """Read a road of class `kind`: along the way as drawn, then against it."""
    roundabout = bool({"roundabout", "circular"}.intersection(_values(tags, "junction")))
    allowed = _directions(tags, implied_one_way=roundabout or kind == "motorway")
    width_m = read_width_m(tags)
    if all(allowed):
        lanes, tagged, shared = _two_way_lanes(tags, assumed.lanes[kind], width_m)
    else:
        count, known = _one_way_lanes(tags, assumed.one_way_lanes[kind], width_m, forward=allowed[0])
        lanes, tagged, shared = (count * allowed[0], count * allowed[1]), (known, known), False
    lanes_across = 1 if shared else sum(lanes)
    if width_m is not None and width_m < 1.8 * lanes_across:  # Too narrow for its own lanes: one lane's width, perhaps.
        width_m = None
    surfaces = _values(tags, "surface") or ["asphalt"]
    surface = min(surfaces, key=lambda value: _surface_factor(value, assumed))

    def direction(side: int, suffix: str) -> Direction:
        speed_kmh = read_speed_kmh(tags, suffix)
        return Direction(
            road_class=kind,
            lanes=lanes[side],
            shared_lane=shared,
            speed_kmh=speed_kmh or assumed.speed_kmh[kind],
            width_m=lanes[side] * (width_m / lanes_across if width_m else assumed.lane_width_m),
            surface=surface,
            surface_factor=_surface_factor(surface, assumed),
            lit=_is_set(tags, "lit"),
            bridge=_is_set(tags, "bridge"),
            tunnel=_is_set(tags, "tunnel"),
            roundabout=roundabout,
            lanes_tagged=tagged[side],
            speed_tagged=speed_kmh is not None,
            width_tagged=width_m is not None,
            surface_tagged=bool(_values(tags, "surface")),
        )

    return direction(0, "forward"), direction(1, "backward")


def read_speed_kmh(tags: Tags, direction: str) -> float | None:
    """Return the lowest speed limit tagged for a direction, or None if no tag gives a figure."""
    for key in (f"maxspeed:{direction}", "maxspeed", "maxspeed:type", "source:maxspeed"):
        speeds = [speed for value in _values(tags, key) if 3 <= (speed := _speed_kmh(value)) <= 160]
        if speeds:
            return min(speeds)
    return None


def read_width_m(tags: Tags) -> float | None:
    """Return the least plausible width tagged for the carriageway, or None."""
    return min((width for value in _values(tags, "width") if 1.8 <= (width := read_metres(value)) <= 60), default=None)


def read_metres(value: str) -> float:
    """Return a length written in metres or in feet and inches, or NaN."""
    if match := _METRES.fullmatch(value):
        return _decimal(match[1])
    if match := _FEET.fullmatch(value):
        return _decimal(match[1]) * 0.3048 + _decimal(match[2] or "0") * 0.0254
    return math.nan


def read_number(tags: Tags, key: str) -> float:
    """Return the least positive number in a tag, or NaN."""
    numbers = (_decimal(value) for value in _values(tags, key) if re.fullmatch(r"\d{1,7}(?:[.,]\d{1,2})?", value))
    return min((number for number in numbers if number > 0), default=math.nan)


def _values(tags: Tags, key: str) -> list[str]:
    """Split a tag into its values, whether written `2;3`, `2|3` or as the text of a Python list."""
    text = tags.get(key)
    if not text:
        return []
    if text.startswith("["):
        text = re.sub(r"[\[\]'\"]", "", text).replace(",", ";")
    return [value for part in re.split("[;|]", text.lower()) if (value := part.strip())]


def _is_set(tags: Tags, key: str) -> bool:
    return any(value not in ("no", "false", "0", "disused") for value in _values(tags, key))


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _speed_kmh(value: str) -> float:
    if match := _SPEED.fullmatch(value):
        in_mph = match[2] == "mph" or value.startswith(("gb:", "uk:", "us:"))
        return _decimal(match[1]) * (_KMH_PER_MPH if in_mph else 1)
    return _ZONE_KMH.get(value) or _ZONE_KMH.get(value.rpartition(":")[2], math.nan)


def _surface_factor(surface: str, assumed: MapAssumptions) -> float:
    if surface in _UNPAVED:
        return assumed.unpaved_surface_factor
    return assumed.rough_surface_factor if surface.partition(":")[0] in _ROUGH else 1.0


def _takes_turns(tags: Tags) -> bool:
    return bool({"reversible", "alternating"}.intersection(_values(tags, "oneway")))


def _directions(tags: Tags, *, implied_one_way: bool) -> tuple[bool, bool]:
    """Say whether cars may go forward and backward. A way that is one-way in part is one-way as a whole."""
    values = set(_values(tags, "oneway"))
    forward, backward = bool(values & {"yes", "true", "1"}), bool(values & {"-1", "reverse"})
    if forward != backward:
        return forward, backward
    return True, not implied_one_way or _takes_turns(tags) or bool(values & {"no", "false", "0"})


def _lane_count(tags: Tags, key: str) -> int:
    """Return the whole lanes in a tag, or 0 if it gives no usable count."""
    number = read_number(tags, key)
    return int(number) if number <= _MOST_LANES else 0


def _lanes_that_fit(guess: int, width_m: float | None) -> int:
    """Lower a guess to the width. Width never raises it, as parked cars may fill the rest."""
    return guess if width_m is None else max(1, min(guess, int(width_m / _NARROWEST_LANE_M)))


def _one_way_lanes(tags: Tags, guess: int, width_m: float | None, *, forward: bool) -> tuple[int, bool]:
    along, against = ("lanes:forward", "lanes:backward") if forward else ("lanes:backward", "lanes:forward")
    if own := _lane_count(tags, along):
        return own, True
    if total := _lane_count(tags, "lanes"):
        return max(1, total - _lane_count(tags, against)), True
    return _lanes_that_fit(guess, width_m), False


def _two_way_lanes(tags: Tags, guess: int, width_m: float | None) -> tuple[tuple[int, int], tuple[bool, bool], bool]:
    """Return the lanes each way, whether each count is tagged, and whether one lane serves both."""
    total, forward, backward = (_lane_count(tags, key) for key in ("lanes", "lanes:forward", "lanes:backward"))
    if _takes_turns(tags):
        return (1, 1), (total == 1, total == 1), True
    if forward and backward:
        return (forward, backward), (True, True), False
    if total == 1:
        return (1, 1), (True, True), True
    if total:
        through = total - _lane_count(tags, "lanes:both_ways")
        rest = max(1, through - forward - backward if forward or backward else through // 2)
        return (forward or rest, backward or rest), (True, True), False
    if forward or backward:
        return (forward or guess, backward or guess), (bool(forward), bool(backward)), False
    across = _lanes_that_fit(2 * guess, width_m)
    return (max(1, across // 2),) * 2, (False, False), across == 1
