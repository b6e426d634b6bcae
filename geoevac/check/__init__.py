"""Check an exported plan. This package reads only the run's files and shares no code with the solvers."""

from geoevac.check.verdict import Verdict, check_plan

__all__ = ["Verdict", "check_plan"]
