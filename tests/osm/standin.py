"""A local Overpass and Nominatim server that answers from a real extract.

    with serve(extract, places={"Monaco": outline}) as server:
        network = Network(place="Monaco", **server.settings)  # or: cli("run", study, *server.options)
        server.faults["overpass"] = ["busy", "partial"]       # the next two replies
        server.down = True                                    # every reply, until set back
        server.load(newer_extract)

It evaluates the tag filters and polygons of the queries, so a query that asks for too little gets too little.
"""

import json
import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import osmium
import shapely

STATEMENT = re.compile(r"""\((node|way|relation)\[['"]([^'"]+)['"](?:([=~])['"]([^'"]*)['"])?\]\(poly:'([^']+)'\)""")


@dataclass
class Fault:
    """A reply to send in place of the right one. `body` and `sent` work on the bytes that would have been right."""

    status: int = 200
    body: object = lambda right: right
    sent: object = lambda body: body
    retry_after: str | None = None
    delay_s: float = 0


def edited(change):
    return Fault(body=lambda right: json.dumps(change(json.loads(right))).encode())


def without(kind):
    return edited(lambda reply: reply | {"elements": [item for item in reply["elements"] if item["type"] != kind]})


FAULTS = {
    None: Fault(),
    "busy": Fault(429, lambda _: b"Too many requests"),
    "gateway_timeout": Fault(504, lambda _: b"<html>Gateway timeout</html>"),
    "down": Fault(503, lambda _: b"Service unavailable"),
    "forbidden": Fault(403, lambda _: b"Forbidden"),
    "blank": Fault(body=lambda _: b""),
    "html": Fault(body=lambda _: b"<html><body>Sign in to use this network</body></html>"),
    "other_json": Fault(body=lambda _: b'{"error": "unknown"}'),
    "cut_short": Fault(body=lambda right: right[: len(right) // 2]),
    "broken_off": Fault(sent=lambda body: body[: len(body) // 2]),
    "slow": Fault(delay_s=1.5),
    # For Overpass only.
    "partial": edited(lambda reply: reply | {"remark": "runtime error: Query timed out after 180 seconds."}),
    "empty": edited(lambda reply: reply | {"elements": []}),
    "no_ways": without("way"),
    "no_nodes": without("node"),
}


@dataclass
class Request:
    service: str
    query: str
    user_agent: str


def read_elements(extract):
    """Return an extract's objects in Overpass's JSON form, by type and id."""
    found = {"node": {}, "way": {}, "relation": {}}
    kinds = {"n": "node", "w": "way", "r": "relation"}
    for item in osmium.FileProcessor(str(extract)):
        element = {"type": kinds[item.type_str()], "id": item.id}
        if item.is_node():
            element |= {"lat": item.lat, "lon": item.lon}
        elif item.is_way():
            element["nodes"] = [node.ref for node in item.nodes]
        else:
            element["members"] = [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]
        if len(item.tags):
            element["tags"] = dict(item.tags)
        found[element["type"]][item.id] = element
    return found


class StandIn(ThreadingHTTPServer):
    def __init__(self, extract, places):
        super().__init__(("127.0.0.1", 0), Handler)
        self.places = places
        self.load(extract)
        self.reset()

    def reset(self):
        self.faults = {"overpass": [], "nominatim": []}
        self.down = False
        self.requests = []

    def load(self, extract, *, timestamp=None):
        """Serve another map from now on."""
        self.elements = read_elements(extract)
        self.overpass = cache(self.evaluate)
        with osmium.io.Reader(str(extract), osmium.osm.NOTHING) as reader:
            self.timestamp = timestamp or reader.header().get("osmosis_replication_timestamp") or "2024-01-01T00:00:00Z"

    @property
    def settings(self):
        """The `[network]` keys that point a study here and retry without waiting."""
        url = f"http://127.0.0.1:{self.server_port}"
        return {"overpass_url": f"{url}/api", "nominatim_url": url, "retry_wait_s": 0}

    @property
    def options(self):
        """The same, as command-line options."""
        return [word for key, value in self.settings.items() for word in ("--set", f"network.{key}={value}")]

    def nominatim(self, query):
        if query not in self.places:
            return []
        outline = self.places[query]
        west, south, east, north = outline.bounds
        point = outline.centroid
        common = {"display_name": query, "lat": point.y, "lon": point.x, "boundingbox": [south, north, west, east]}
        return [
            common | {"importance": importance, "geojson": json.loads(shapely.to_geojson(shape))}
            for importance, shape in ((0.9, point), (0.8, outline))
        ]

    def evaluate(self, query):
        chosen, areas = set(), {}
        tagged = {kind: [item for item in items.values() if "tags" in item] for kind, items in self.elements.items()}
        for kind, key, test, wanted, poly in STATEMENT.findall(query):
            if poly not in areas:
                numbers = [float(number) for number in poly.split()]
                areas[poly] = shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))
                shapely.prepare(areas[poly])
            for item in tagged[kind]:
                value = item["tags"].get(key)
                if value is None or (test == "=" and value != wanted) or (test == "~" and not re.search(wanted, value)):
                    continue
                parts = list(self.with_parts(item))
                points = [(part["lon"], part["lat"]) for part in parts if part["type"] == "node"]
                if points and shapely.intersects_xy(areas[poly], points).any():
                    chosen.update((part["type"], part["id"]) for part in parts)
        order = sorted(chosen, key=lambda key: ("nwr".index(key[0][0]), key[1]))
        elements = [self.elements[kind][number] for kind, number in order]
        return {"version": 0.6, "osm3s": {"timestamp_osm_base": self.timestamp}, "elements": elements}

    def with_parts(self, item):
        yield item
        parts = [("node", node) for node in item.get("nodes", ())]
        parts += [(part["type"], part["ref"]) for part in item.get("members", ()) if part["type"] != "relation"]
        for kind, number in parts:
            if number in self.elements[kind]:
                yield from self.with_parts(self.elements[kind][number])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path != "/search":
            return self.send_error(404)
        return self.answer("nominatim", parse_qs(url.query)["q"][0])

    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path != "/api/interpreter":
            return self.send_error(404)
        return self.answer("overpass", parse_qs(form)["data"][0])

    def answer(self, service, query):
        server = self.server
        server.requests.append(Request(service, query, self.headers["User-Agent"]))
        fault = "down" if server.down else server.faults[service].pop(0) if server.faults[service] else None
        fault = fault if isinstance(fault, Fault) else FAULTS[fault]
        body = fault.body(json.dumps(getattr(server, service)(query)).encode() if fault.status == 200 else b"")
        threading.Event().wait(fault.delay_s)
        with suppress(ConnectionError):
            self.send_response(fault.status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            if fault.retry_after:
                self.send_header("Retry-After", fault.retry_after)
            self.end_headers()
            self.wfile.write(fault.sent(body))

    def log_message(self, *_):
        pass


@contextmanager
def serve(extract, *, places=None):
    """Serve an extract on 127.0.0.1. `places` maps names to WGS 84 outlines."""
    with StandIn(extract, places or {}) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
