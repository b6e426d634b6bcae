"""The briefing page and the exports."""

from geoevac.report.page import build_map, write_report

__all__ = ["build_map", "write_report"]
