"""`geoevac route`."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from geoevac.cli.console import show_json, show_table


class Operator(StrEnum):
    """How factors combine."""

    m123 = "m123"
    weighted = "weighted"


class Scenarios(StrEnum):
    """Whether a scenario strikes one section or all."""

    independent = "independent"
    shared = "shared"


class Method(StrEnum):
    """How routes are searched for."""

    exact = "exact"
    sampling = "sampling"


def route(
    case: Annotated[Path, typer.Argument(metavar="CASE.json", help="A JSON case.")],
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    confidence: Annotated[list[float] | None, typer.Option(help="A level, in place of the case's. Repeatable.")] = None,
    operator: Annotated[Operator | None, typer.Option(help="M(1,2,3), or the plain weighted M(•,+).")] = None,
    scenarios: Annotated[Scenarios | None, typer.Option(help="Drawn by each section, or once for all.")] = None,
    alternatives: Annotated[int | None, typer.Option(min=0, help="How many next-best routes to add.")] = None,
    max_detour: Annotated[float | None, typer.Option(min=1, help="As a multiple of the shortest time.")] = None,
    ideal: Annotated[float | None, typer.Option(min=0, max=1, help="The level that fully satisfies.")] = None,
    method: Annotated[Method | None, typer.Option(help="Search exactly, or list every path and sample.")] = None,
    samples: Annotated[int | None, typer.Option(min=1, help="How many samples to draw.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The samples' random seed.")] = None,
) -> None:
    """Find the route whose worst section is best at a given confidence."""
    from geoevac.cases.route import read_route_case, solve_route_case

    if not all(0 < level <= 1 for level in confidence or ()):
        raise typer.BadParameter("must be above 0 and at most 1", param_hint="--confidence")
    choices = {"operator": operator, "scenarios": scenarios, "method": method}
    numbers = {"alternatives": alternatives, "max_detour": max_detour, "ideal": ideal, "samples": samples, "seed": seed}
    options = {key: choice and choice.value for key, choice in choices.items()} | numbers
    given = {key: value for key, value in (options | {"confidence": confidence or None}).items() if value is not None}
    read = read_route_case(case, **given)
    result = solve_route_case(read)
    if json:
        show_json(result)
    else:
        length = "Travel (s)" if read.timed else "Sections"
        show_table(["Confidence", "Route", "Satisfaction", length, "Path"], _rows(result))


def _rows(result: dict[str, Any]) -> Iterator[tuple[object, ...]]:
    for best in result["routes"]:
        if best["path"] is None:
            yield best["confidence"], "none", "", "", ""
            continue
        others = [("next best", other) for other in best["alternatives"]]
        for label, found in [("best", best), *others, ("shortest", best["shortest"])]:
            length = len(found["sections"]) if found["travel_s"] is None else f"{found['travel_s']:g}"
            level = best["confidence"] if found is best else ""
            yield level, label, f"{found['satisfaction']:.4f}", length, " > ".join(found["path"])
