"""Turn a `[sweep]` table into one study for each scenario."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from geoevac.errors import InputError
from geoevac.inputs.messages import quoted, refuse
from geoevac.runs.disk import json_hash
from geoevac.settings.load import with_overrides
from geoevac.settings.study import Study

AS_PLANNED = "As planned"
MAX_SCENARIOS = 1000

Changes = dict[str, Any]

_FIXED = ("name", "runs", "sweep")


@dataclass(frozen=True)
class Scenario:
    """One study to solve: a `variant` (a named scenario, a failing road, or neither) at a `point` of the grid."""

    name: str
    variant: str
    point: dict[str, str]
    study: Study

    @property
    def folder(self) -> str:
        """A name that any file system takes, and that does not depend on the other scenarios."""
        words = re.findall("[a-z0-9]+", " ".join([self.variant, *self.point.values()]).lower())
        return f"{'-'.join(words)[:60].strip('-') or 'scenario'}-{json_hash(self.name)[:6]}"


def planned_scenarios(study: Study, folder: Path, source: object) -> list[Scenario]:
    """List every scenario but the failing roads, starting with the study as it is. Paths are relative to `folder`."""
    sweep = study.sweep
    if not (sweep.scenarios or sweep.grid or sweep.bottlenecks):
        raise InputError(
            f"{source}: there is nothing to sweep; add [sweep.scenarios], [sweep.grid] or sweep.bottlenecks"
        )
    axes = dict(_dotted(sweep.grid))
    refuse(
        source,
        [
            f"{source}: sweep.grid.{key}: should be a list of values to try"
            for key, values in axes.items()
            if not (isinstance(values, list) and values)
        ],
    )
    if (count := (1 + len(sweep.scenarios) + sweep.bottlenecks) * math.prod(map(len, axes.values()))) > MAX_SCENARIOS:
        raise InputError(f"{source}: the sweep has {count:,} scenarios, over the limit of {MAX_SCENARIOS:,}; split it")

    variants = [(AS_PLANNED, {}), *((name, dict(_dotted(changes))) for name, changes in sweep.scenarios.items())]
    scenarios = _crossed(study, variants, folder, source)
    same = (one for one in scenarios if one.variant == AS_PLANNED and _plan_of(one.study) == _plan_of(study))
    base = next(same, None) or Scenario(AS_PLANNED, AS_PLANNED, {}, study)
    return [base, *(one for one in scenarios if one is not base)]


def failure_scenarios(study: Study, roads: Sequence[Mapping[str, str]], folder: Path, source: object) -> list[Scenario]:
    """List the scenarios in which one of these roads is closed throughout."""
    repeats = Counter([*(f"{road['name']} fails" for road in roads), *study.sweep.scenarios])
    variants = []
    for road in roads:
        name = f"{road['name']} fails"
        name += f" ({road['id']})" if repeats[name] > 1 else ""
        variants.append((name, {"closures": [{"name": name, "ids": [road["id"]]}]}))
    return _crossed(study, variants, folder, source)


def grid_labels(study: Study) -> dict[str, list[str]]:
    """Give the grid's values as text, by key."""
    return {key: [_label(key, value) for value in values] for key, values in _dotted(study.sweep.grid)}


def refuse_scenarios(source: object, problems: Iterable[tuple[str, str]]) -> None:
    """Raise these (scenario, problem) pairs, if any, saying each problem once."""
    names: dict[str, list[str]] = {}
    for name, problem in problems:
        names.setdefault(problem, []).append(name)
    lines = [
        f"{source}: scenario {quoted(first, width=120)}{f' and {len(more)} more' if more else ''}: {problem}"
        for problem, (first, *more) in names.items()
    ]
    refuse(source, lines)


def _crossed(study: Study, variants: Sequence[tuple[str, Changes]], folder: Path, source: object) -> list[Scenario]:
    axes = dict(_dotted(study.sweep.grid))
    scenarios, problems, names = [], [], set()
    for (variant, changes), values in product(variants, product(*axes.values())):
        at = dict(zip(axes, values, strict=True))
        point = {key: _label(key, value) for key, value in at.items()}
        parts = [] if point and variant == AS_PLANNED else [variant]
        name = ", ".join([*parts, *(f"{key} = {label}" for key, label in point.items())])
        if name in names or not variant.strip():
            problems.append((name, "give each scenario a name of its own, and each value of the grid once"))
        names.add(name)
        try:
            scenarios.append(Scenario(name, variant, point, _changed(study, changes, at, name, folder)))
        except InputError as error:
            problems += [(name, problem.removeprefix("scenario: ")) for problem in error.problems]
    refuse_scenarios(source, problems)
    return scenarios


def _changed(study: Study, changes: Changes, point: Changes, name: str, folder: Path) -> Study:
    """Apply a variant and a point of the grid. Their closures are added to the study's."""
    if twice := [key for key in changes if key in point and key != "closures"]:
        raise InputError(f"{twice[0]}: both the scenario and the grid set this key; leave it to one of them")
    overrides = changes | point
    if fixed := [key for key in overrides if key.partition(".")[0] in _FIXED]:
        raise InputError(f"{fixed[0]}: a scenario cannot change this key")
    overrides.pop("closures", None)
    added = [closure for part in (changes, point) for closure in _listed(part.get("closures", []))]
    overrides |= {f"closures.{number}": closure for number, closure in enumerate(added, len(study.closures))}
    return with_overrides(study, overrides | {"name": f"{study.name}: {name}"[:300]}, folder=folder, source="scenario")


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten the tables that TOML makes of dotted keys, so that one key of a table changes and the rest stay."""
    for key, value in table.items():
        if isinstance(value, dict) and not (prefix + key == "closures" and not all(map(str.isdecimal, value))):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _listed(closures: object) -> list[Any]:
    return closures if isinstance(closures, list) else [closures]


def _label(key: str, value: object) -> str:
    if key == "closures":
        names = (one.get("name") or one.get("road") or one if isinstance(one, dict) else one for one in _listed(value))
        return " + ".join(_label("", name) for name in names) or "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _plan_of(study: Study) -> dict[str, Any]:
    return study.model_dump(exclude=set(_FIXED))
