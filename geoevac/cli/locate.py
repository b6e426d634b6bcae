"""`geoevac locate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoevac.cli.console import err, show_json, show_table, show_warning
from geoevac.errors import InputError

MANY_CENTRES = 30


def locate(
    case: Annotated[Path, typer.Argument(metavar="CASE.json", help="A JSON case.")],
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop then, and print the front found so far.")
    ] = None,
    risk_weight: Annotated[
        float, typer.Option(min=0, max=1, help="Which plan to recommend: 0 is the cheapest, 1 the safest.")
    ] = 0.5,
) -> None:
    """Choose aid centres: every best trade-off between cost and risk."""
    from geoevac.cases.locate import read_locate_case, solve_locate_case

    data = read_locate_case(case)
    if time_limit is None and len(data.centres) >= MANY_CENTRES:
        err.print(f"The complete front of {len(data.centres)} centres may take long; --time-limit stops earlier.")
    try:
        result = solve_locate_case(data, time_limit_s=time_limit, risk_weight=risk_weight)
    except InputError as error:
        raise InputError(*(f"{case}: {problem}" for problem in error.problems)) from None
    if not result.get("complete", True):
        found = "better plans may exist" if result["front"] else "no plan was found, but one may exist"
        show_warning(f"the front is incomplete: the time limit was reached, and {found}")
    if json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    if "selection_index" in result:
        figures = (result[key] for key in ("selection_index", "distance_to_best", "distance_to_worst"))
        show_table(
            ["Alternative", f"Selection index (q = {result['q']})", "Distance to best", "Distance to worst"],
            (
                (name, *(f"{value:.4f}" for value in values))
                for name, *values in zip(result["alternatives"], *figures, strict=True)
            ),
        )
    if "front" in result:
        show_table(
            ["Cost", "Risk", "Open centres" if result["complete"] else "Open centres (incomplete front)", ""],
            (
                (
                    f"{plan['cost']:.10g}",
                    f"{plan['risk']:.6g}",
                    ", ".join(plan["open"]) or "none",
                    "recommended" if position == result["recommended"] else "",
                )
                for position, plan in enumerate(result["front"])
            ),
        )
