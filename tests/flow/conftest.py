import json
import warnings

import pytest

from geoevac.cases.flow import read_flow_case


@pytest.fixture
def network_of(tmp_path):
    """Read a case given as a dict. Random cases often have a place that no arc touches."""

    def read(case):
        (tmp_path / "case.json").write_text(json.dumps(case), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "no arc starts")
            return read_flow_case(tmp_path / "case.json").network

    return read


@pytest.fixture
def as_if_large(monkeypatch):
    """Send even the smallest case down the compiled path that cities take."""
    for module in ("solver", "preflow", "static"):
        monkeypatch.setattr(f"geoevac.flow.{module}.SMALL_ARCS", -1)
    monkeypatch.setattr("geoevac.flow.schedule.ALL_ROADS_ARCS", -1)


@pytest.fixture(params=["small", "large"])
def either_path(request):
    if request.param == "large":
        request.getfixturevalue("as_if_large")
