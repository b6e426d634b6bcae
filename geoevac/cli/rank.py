"""`geoevac rank`."""

import dataclasses
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from geoevac.cli.console import out, show_json, show_table


class Method(StrEnum):
    """What the order comes from."""

    preferences = "preferences"
    nearest = "nearest"
    farthest = "farthest"


class Completion(StrEnum):
    """How unknown pairs are filled in."""

    multiplicative = "multiplicative"
    xu2007 = "xu2007"


def rank(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A JSON case, or a CSV or Excel table of pairs.")],
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    completion: Annotated[Completion | None, typer.Option(help="How to fill in pairs that were not judged.")] = None,
    method: Annotated[Method | None, typer.Option(help="Use the experts, or the case's distances.")] = None,
) -> None:
    """Rank alternatives from experts' judgements of pairs."""
    from geoevac.cases.rank import read_rank_case, solve_rank_case

    options: dict[str, Any] = {"completion": completion, "method": method}
    chosen = {key: option.value for key, option in options.items() if option is not None}
    result = solve_rank_case(dataclasses.replace(read_rank_case(case), **chosen))
    if json:
        show_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    judged, order = "experts" in result, result["order"]
    show_table(
        ["Rank", "Alternative", "Score (lowest is best)" if judged else "Distance"],
        (
            (place, name, format(result["scores"][name], ".4f" if judged else "g"))
            for place, name in enumerate(order, 1)
        ),
    )
    if not judged:
        return
    rows = []
    for expert in result["experts"]:
        without = expert["order_without"]
        change = "-" if without is None else "the same" if without == order else ", ".join(without)
        rows.append((expert["name"], f"{expert['weight']:.2f}", f"{expert['inconsistency']:.3f}", change))
    show_table(["Expert", "Weight", "Inconsistency", "Order without them"], rows)
    if result["stable"] is not None:
        out.print(f"The order {'survives' if result['stable'] else 'does not survive'} dropping one expert.")
