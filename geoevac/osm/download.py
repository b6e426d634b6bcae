"""Look up places and download map data through OSMnx, accepting only whole replies.

OSMnx builds and sends the queries. A response hook checks and keeps each raw reply before OSMnx sees it, so
downloaded data goes through the same reader as an extract, and OSMnx's endless retries never start.
"""

import io
import json
import socket
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

import osmnx as ox
import requests
import shapely
import urllib3
from osmnx._errors import CacheOnlyInterruptError
from pyproj import Geod

from geoevac.errors import InputError, MapServiceError
from geoevac.inputs.messages import quoted
from geoevac.osm.files import MAX_TEXT_BYTES
from geoevac.osm.overpass import Reply, combine, read_reply
from geoevac.osm.places import SITE_TAGS
from geoevac.osm.source import Layers, Service
from geoevac.osm.tags import highway_values

MAX_AREA_KM2 = 32_000
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}
_OSMNX_IN_USE = threading.Lock()

Parsed = TypeVar("Parsed")


@dataclass
class _BadReplyError(Exception):
    cause: str
    retry: bool = True
    retry_after_s: float = 0.0


def find_place(place: str, service: Service) -> shapely.Geometry:
    """Return the WGS 84 outline of the most important place of that name that has one."""

    def ask() -> None:
        # The hook has the reply by the time OSMnx objects to its content.
        with suppress(ValueError, TypeError, KeyError):
            ox.geocode_to_gdf(place)

    for outlines in _fetch(ask, _read_outlines, service.nominatim_url, service):
        if outlines:
            return outlines[0]
    raise InputError(
        f"network.place: no area named {quoted(place)} was found; add the region or country, "
        "or give centre and radius_m"
    )


def download(area: shapely.Geometry, layers: Layers, service: Service) -> Reply:
    """Download the roads in a WGS 84 area, with candidate sites and buildings if `layers` has them."""
    outline = _query_outline(area)
    highways = "|".join(highway_values(service_roads=layers.service_roads))
    ask = partial(ox.graph_from_polygon, outline, custom_filter=f'["highway"~"^({highways})$"]')
    replies = _fetch(ask, _read_map, service.overpass_url, service, check=_has_roads)

    tags: dict[str, Any] = defaultdict(list)
    for key, value in SITE_TAGS if layers.features else ():
        tags[key].append(value)
    if layers.buildings:
        tags["building"] = True
    if tags:
        ask_sites = partial(ox.features_from_polygon, outline, dict(tags))
        replies += _fetch(ask_sites, _read_map, service.overpass_url, service)
    return combine(replies)


def _query_outline(area: shapely.Geometry) -> shapely.Geometry:
    """Return a polygon of few points around the area, as the query repeats it for each tag."""
    hull = area.convex_hull
    if hull.bounds[2] - hull.bounds[0] > 180:
        raise InputError("network: an area that crosses longitude 180 cannot be downloaded; give an extract as `file`")
    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(hull)[0]) / 1e6
    if km2 > MAX_AREA_KM2:
        raise InputError(
            f"network: the area spans {km2:,.0f} km², over the limit of {MAX_AREA_KM2:,} km² for a download; "
            "give a smaller place, or centre and radius_m"
        )
    slack = hull.length / 500
    return hull.simplify(slack).buffer(slack, join_style="mitre")


def _read_outlines(data: Any) -> list[shapely.Geometry]:
    if not isinstance(data, list):
        raise ValueError("it is not a list of places")
    try:
        ranked = sorted(data, key=lambda found: -float(found.get("importance") or 0))
        shapes = [shapely.from_geojson(json.dumps(found["geojson"])) for found in ranked]
    except (AttributeError, KeyError, TypeError, shapely.errors.ShapelyError):
        raise ValueError("a place in it has no readable outline") from None
    return [shapely.make_valid(shape, method="structure") for shape in shapes if shape.area > 0]


def _read_map(data: Any) -> Reply:
    reply = read_reply(data)
    if reply.timestamp is None and not reply.nodes:
        raise ValueError("it is empty and undated")
    # A server loaded from a clipped extract lacks a few nodes. Lacking most, the reply is partial.
    needed = {node for way in reply.ways.values() for node in way.nodes or ()}
    if 2 * len(needed.difference(reply.nodes)) > len(needed):
        raise ValueError("most nodes of its ways are missing")
    return reply


def _has_roads(replies: list[Reply]) -> None:
    if not any(reply.ways for reply in replies):
        raise _BadReplyError("the reply has no roads (if it stays so, check the area's latitude and longitude)")


def _fetch(
    ask: Callable[[], object],
    parse: Callable[[Any], Parsed],
    server: str,
    service: Service,
    *,
    check: Callable[[list[Parsed]], None] | None = None,
) -> list[Parsed]:
    """Make an OSMnx call and return its parsed replies, retrying with doubling waits or as the server asks."""
    attempt = 1
    while True:
        replies: list[Parsed] = []
        try:
            with _osmnx_settings(service, partial(_keep_reply, replies, parse)), suppress(CacheOnlyInterruptError):
                ask()
            if check:
                check(replies)
            return replies
        except _BadReplyError as error:
            failure = error
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError):
            failure = _BadReplyError(f"no reply within {service.timeout_s} s")
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            failure = _BadReplyError(f"the connection failed or broke off ({type(error).__name__})")

        too_long = failure.retry_after_s > service.max_wait_s
        if attempt > service.retries or too_long or not failure.retry:
            wait = f"; it asks for a wait of {failure.retry_after_s:.0f} s, over network.max_wait_s" if too_long else ""
            attempts = f"{attempt} attempt{'s' if attempt > 1 else ''}"
            host = urllib3.util.parse_url(server).netloc  # Without any password or key in the address.
            raise MapServiceError(f"the map service at {host} failed after {attempts}: {failure.cause}{wait}")
        time.sleep(max(failure.retry_after_s, min(service.retry_wait_s * 2 ** (attempt - 1), service.max_wait_s)))
        attempt += 1


def _keep_reply(replies: list[Parsed], parse: Callable[[Any], Parsed], response: requests.Response, **_: Any) -> None:
    if response.is_redirect:
        return
    with response:
        if response.status_code != 200:
            status = response.status_code
            raise _BadReplyError(f"HTTP status {status}", status in _WORTH_RETRYING, _retry_after_s(response))
        body = io.BytesIO()
        for piece in response.raw.stream(2**20, decode_content=True):
            body.write(piece)
            if body.tell() > MAX_TEXT_BYTES:
                raise _BadReplyError(f"the reply is over the limit of {MAX_TEXT_BYTES / 2**20:g} MB", retry=False)
    try:
        data = json.loads(body.getvalue())
    except (ValueError, RecursionError):
        raise _BadReplyError("the reply is cut short or not JSON" if body.tell() else "the reply is empty") from None
    try:
        replies.append(parse(data))
    except ValueError as error:
        raise _BadReplyError(f"the reply is incomplete: {error}") from None
    body.seek(0)
    response.raw = body  # For OSMnx to read in its turn.


def _retry_after_s(response: requests.Response) -> float:
    """Read `Retry-After`, which is either seconds or a date."""
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        when = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return max(0.0, (when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds())


@contextmanager
def _osmnx_settings(service: Service, hook: Callable[..., None]) -> Iterator[None]:
    """Set OSMnx's global settings for one call. Then restore them, and the name look-up that OSMnx patches."""
    agent = f"geoevac/{version('geoevac')} (evacuation studies; OSMnx {ox.__version__})"
    ours = {
        "overpass_url": service.overpass_url,
        "nominatim_url": service.nominatim_url,
        "overpass_settings": "[out:json][timeout:{timeout}]{maxsize}",
        "requests_timeout": service.timeout_s,
        "requests_kwargs": {**ox.settings.requests_kwargs, "hooks": {"response": hook}},
        "http_user_agent": agent,
        "http_referer": agent,
        "use_cache": False,
        "cache_only_mode": True,  # Stop once everything is downloaded, without building a graph.
        "overpass_rate_limit": False,
        "doh_url_template": None,
    }
    with _OSMNX_IN_USE:
        theirs, getaddrinfo = {name: getattr(ox.settings, name) for name in ours}, socket.getaddrinfo
        vars(ox.settings).update(ours)
        try:
            yield
        finally:
            vars(ox.settings).update(theirs)
            socket.getaddrinfo = getaddrinfo
