"""`geoevac flow`."""

import dataclasses
from collections.abc import Mapping
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoevac.cli.console import out, show_json, show_table
from geoevac.errors import InputError
from geoevac.fuzzy.triangular import Triangular, interpolate_spreads

if TYPE_CHECKING:
    from geoevac.flow import FlowNetwork, Schedule

LEVELS = ["Low", "Likely", "High"]


class Method(StrEnum):
    """How the flow is found."""

    exact = "exact"
    repeated = "repeated"


class Priority(StrEnum):
    """What orders the destinations."""

    listed = "listed"
    distance = "distance"


class Level(StrEnum):
    """Which capacities a schedule is for."""

    low = "low"
    likely = "likely"
    high = "high"


def flow(
    case: Annotated[Path, typer.Argument(metavar="CASE.json", help="A JSON case, gzipped or not.")],
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    quickest: Annotated[
        bool, typer.Option("--quickest", help="Add the step by which everyone can reach a sink.")
    ] = False,
    earliest: Annotated[
        bool, typer.Option("--earliest", help="Bring the most people to the one sink at every step.")
    ] = False,
    schedule: Annotated[
        bool, typer.Option("--schedule", help="Add timed paths, reversed arcs and saved capacities.")
    ] = False,
    level: Annotated[Level | None, typer.Option(help="The capacities to schedule for.", show_default="likely")] = None,
    alpha: Annotated[
        float | None, typer.Option(help="Add the optimum at both ends of this alpha-cut, from 0 to 1.")
    ] = None,
    spread: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LOW,LIKELY,HIGH", help="A known fuzzy number to interpolate the total's spreads from. Repeatable."
        ),
    ] = None,
    method: Annotated[Method, typer.Option(help="The optimum, or the temporally repeated method.")] = Method.exact,
    priority: Annotated[
        Priority, typer.Option(help="The case's order, or the farthest destination first.")
    ] = Priority.listed,
    horizon: Annotated[int | None, typer.Option(min=0, help="Use this horizon instead of the case's.")] = None,
    reversal: Annotated[
        bool | None, typer.Option("--reversal/--no-reversal", help="Override the case's lane reversal.")
    ] = None,
    memory_gb: Annotated[float, typer.Option(help="Refuse a case whose working arrays need more than this.")] = 4,
) -> None:
    """Move the most people to destinations in priority order, over time."""
    import geoevac.flow as methods
    from geoevac.cases.flow import read_flow_case

    if method is Method.repeated and (schedule or alpha is not None):
        raise InputError("--schedule and --alpha describe the optimum, so they do not go with --method repeated")
    if level and not schedule:
        raise InputError("--level chooses the capacities of a schedule, so it needs --schedule")
    known = [_known_spread(text) for text in spread or ()]
    read = read_flow_case(case)
    network, horizon = read.network, read.horizon if horizon is None else horizon
    if reversal not in (None, network.lane_reversal):
        network = dataclasses.replace(network, lane_reversal=bool(reversal))
    if priority is Priority.distance:
        network = methods.prioritise_by_distance(network)

    try:
        cut = None if alpha is None else methods.alpha_cut_flow(network, horizon, alpha, memory_gb=memory_gb)
        result = _solve(network, horizon, method, earliest=earliest, memory_gb=memory_gb)
        if cut:
            result["alpha_cut"] = cut
        if known:
            result["interpolated_total"] = tuple(interpolate_spreads(result["total"].likely, known))
        if quickest:
            result["clearance_step"] = methods.quickest_clearance(network, memory_gb=memory_gb)
        if schedule:
            planned = methods.flow_schedule(
                network, horizon, level=(level or Level.likely).value, earliest=earliest, memory_gb=memory_gb
            )
            result["schedule"] = _schedule(network, planned)
        plain = _plain(result)
    except InputError as error:
        raise InputError(*(f"{case}: {problem}" for problem in error.problems)) from None
    except OverflowError:
        raise InputError(f"{case}: a fractional result is too large to print") from None
    (show_json if json else _show)(plain)


def _solve(network: "FlowNetwork", horizon: int, method: Method, *, earliest: bool, memory_gb: float) -> dict[str, Any]:
    from geoevac.flow import earliest_arrival_flow, is_series_parallel, maximum_flow, repeated_flow
    from geoevac.flow.limits import check_memory

    if method is Method.repeated:
        repeated = repeated_flow(network, horizon, earliest=earliest)
        result = dict(vars(repeated))
        if earliest:
            check_memory((horizon + 1) * len(network.destinations) * 1000, memory_gb)
            steps = [repeated.received_by(step) for step in range(horizon + 1)]
            result["arrived"] = {node: [step[node] for step in steps] for node in network.destinations}
    elif earliest:
        found = earliest_arrival_flow(network, horizon, memory_gb=memory_gb)
        result = vars(found) | {"arrived": {network.sinks[0].node: found.arrived}}
    else:
        result = dict(vars(maximum_flow(network, horizon, memory_gb=memory_gb)))
    return result | {"series_parallel": is_series_parallel(network)} if earliest else result


def _known_spread(text: str) -> Triangular:
    try:
        low, likely, high = map(float, text.split(","))
        if high - low < float("inf"):
            return Triangular(low, likely, high)
    except ValueError:
        pass
    raise InputError(f"--spread {text!r}: should be three numbers in rising order, such as 350,410,475")


def _schedule(network: "FlowNetwork", schedule: "Schedule") -> dict[str, Any]:
    arcs = [
        {"from": network.arcs[use.arc].tail, "to": network.arcs[use.arc].head}
        | _fields(use)
        | {"reversal": "full" if use.fully_reversed else "partial" if use.reversed else "none"}
        for use in schedule.arcs
    ]
    return vars(schedule) | {"arcs": arcs}


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _plain(value: Any) -> Any:
    """`value` as JSON types. Whole amounts stay exact; a fraction becomes the nearest float."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Fraction):
        return float(value)
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return {key: _plain(item) for key, item in (value if isinstance(value, Mapping) else _fields(value)).items()}


def _show(result: dict[str, Any]) -> None:
    show_table(["Destination", *LEVELS], _rows(result))
    if cut := result.get("alpha_cut"):
        show_table([f"At alpha {cut['alpha']:g}", "Lower end", "Upper end"], _rows(cut))
    if "paths" in result:
        stops = ((n, stop) for n, path in enumerate(result["paths"], 1) for stop in path)
        rows = ((n, stop["node"], stop["transit"], _triple(stop["flow"]), _triple(stop["excess"])) for n, stop in stops)
        show_table(["Path", "Node", "Transit", "Flow per step", "Excess per step"], rows)
    if arrived := result.get("arrived"):
        by_step = enumerate(zip(*arrived.values(), strict=True))
        show_table(["Step", *(f"At {node}" for node in arrived)], ((step, *map(_triple, row)) for step, row in by_step))
        out.print(f"The network is {'' if result['series_parallel'] else 'not '}series-parallel.")
    if "schedule" in result:
        _show_schedule(result["schedule"])
    if "interpolated_total" in result:
        out.print(f"With interpolated spreads the total is {_triple(result['interpolated_total'])}.")
    if "clearance_step" in result:
        step = result["clearance_step"]
        out.print(
            "No horizon lets everyone reach a sink." if step is None else f"Everyone can reach a sink by step {step}."
        )


def _show_schedule(schedule: dict[str, Any]) -> None:
    paths = (
        (
            _number(path["people"]),
            " > ".join(f"{node} ({step})" for node, step in zip(path["nodes"], path["steps"], strict=True)),
        )
        for path in schedule["paths"]
    )
    show_table(["People", "Path (step)"], paths)
    rows = []
    for use in schedule["arcs"]:
        steps = " to ".join(map(str, dict.fromkeys([use["first_step"], use["last_step"]])))
        amounts = (_number(use[key]) for key in ("people", "reversed", "saved"))
        rows.append((use["from"], use["to"], steps, *amounts, use["reversal"]))
    show_table(["From", "To", "Steps", "People", "Reversed", "Saved", "Reversal"], rows)
    out.print(f"The schedule moves {_number(schedule['total'])} people.")


def _rows(result: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (node, *map(_number, amounts)) for node, amounts in [*result["received"].items(), ("Total", result["total"])]
    ]


def _triple(amounts: list[float]) -> str:
    return _number(amounts[0]) if len(set(amounts)) == 1 else f"({', '.join(map(_number, amounts))})"


def _number(amount: float) -> str:
    return str(amount) if isinstance(amount, int) else f"{amount:.12g}"
