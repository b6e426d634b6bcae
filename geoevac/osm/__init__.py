"""OpenStreetMap data: download it, read it, and turn its tags into roads, sites and buildings."""

from geoevac.osm.roadmap import RoadMap
from geoevac.osm.snapshots import prune_snapshots
from geoevac.osm.source import MapSource

__all__ = ["MapSource", "RoadMap", "prune_snapshots"]
