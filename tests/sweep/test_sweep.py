import csv
import html
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace

import dask
import distributed
import psutil
import pytest

from geoevac import GeoevacError, InputError, load_study, open_run, run_study, run_sweep
from geoevac.runs import maps
from geoevac.sweep import run, task
from tests.conftest import ROOT
from tests.runs.village import assert_same_plan, read_json, start, wait_for, write_study

CROWD = "=Crowd <script>{{7*7}}"
SWEEP = f"""
[sweep]
bottlenecks = 1
agreement = 0.75
scenarios."{CROWD}".population.scale = 1.3
scenarios.Snow.evacuation.weather = "heavy_snow"
"""


def until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def results(out):
    """What has to be the same wherever a sweep runs."""
    files = ["sweep.csv", "sweep.json", "index.html", "scenarios/*/summary.json", "scenarios/*/csv/*.csv"]
    return {path.relative_to(out): path.read_bytes() for pattern in files for path in out.glob(pattern)}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A local sweep that was killed after one scenario and taken up again, and what the second command said."""
    folder = tmp_path_factory.mktemp("sweep")
    command = ["sweep", write_study(folder, more=SWEEP), "--out", folder / "out"]
    with start(*command, "--workers", 1) as process:
        wait_for(process, "1 of 3 done")
        children = psutil.Process(process.pid).children()
        process.kill()
    assert children
    until(lambda: all(map(has_ended, children)))
    with start(*command) as process:
        printed, progress = process.communicate()
    assert process.returncode == 0, progress
    return folder, printed, progress


@pytest.fixture
def study(swept, tmp_path):
    return shutil.copytree(swept[0], tmp_path / "village") / "village.toml"


def test_a_killed_sweep_resumes(swept):
    _, printed, progress = swept
    assert "Reusing 1 of 3 scenarios" in progress
    assert "done: As planned" not in progress
    assert CROWD in printed


def test_the_table_and_the_page(swept):
    out = swept[0] / "out"
    with (out / "sweep.csv").open(encoding="utf-8-sig") as file:
        base, crowd, snow, failure = rows = list(csv.DictReader(file))
    assert [row["scenario"] for row in rows] == ["As planned", f"'{CROWD}", "Snow", "High Street fails"]
    assert (crowd["people"], crowd["left_behind"], crowd["clearance_100_min"]) == ("6500", "500", "")
    assert float(base["clearance_100_min"]) < min(float(row["clearance_100_min"]) for row in (snow, failure))

    page = (out / "index.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert CROWD in html.unescape(page)
    matrix = page[page.index('id="matrix"') : page.index("</table>")]
    assert re.findall('href="(.*?)"', matrix) == [row["map"] for row in rows]
    assert "500 left behind" in matrix
    plans = [open_run((out / row["map"]).parent) for row in rows]
    assert all((plan.folder / "index.html").is_file() for plan in plans)

    closed = plans[3].tables["closed_sections"]["section"]
    assert plans[0].tables["bottlenecks"].query("kind == 'road'")["id"].iloc[0] in set(closed)
    assert not plans[3].tables["route_sections"]["section"].isin(closed).any()
    sweep = read_json(out / "sweep.json")
    opened = [centre for plan in plans for centre in plan.summary["centres_opened"]]
    assert {one["id"] for one in sweep["centres"]} == {one for one in opened if opened.count(one) >= 3} != set()
    assert {one["street"] for one in sweep["lanes"]} == {"High Street"}
    assert all(one["name"] in page for one in sweep["centres"])


def test_a_scenario_is_the_plan_that_a_run_gives(study, tmp_path):
    settings = load_study(study, {"name": "Village: Snow", "evacuation.weather": "heavy_snow"})
    assert_same_plan(
        open_run(next(study.parent.glob("out/scenarios/snow-*"))), run_study(settings, out=tmp_path / "run")
    )


def test_no_scenario_starts_until_all_are_sound_and_the_roads_are_built_once(tmp_path, monkeypatch):
    built = []
    monkeypatch.setattr(maps, "build_map", lambda *a, build=maps.build_map, **k: built.append(1) or build(*a, **k))
    more = 'runs.cache = false\n[sweep.scenarios]\nA.closures = [{ road = "Hihg Street" }]\nB.shelters.file = "no.csv"'
    with pytest.raises(InputError) as raised:
        run_sweep(write_study(tmp_path, more=more), out=tmp_path / "out")
    first, second = raised.value.problems
    assert re.search("scenario 'A': .*Hihg Street", first)
    assert re.search(r"scenario 'B': .*no\.csv: no such file", second)
    assert not (tmp_path / "out/scenarios").exists()
    assert len(built) == 1


def test_a_failed_scenario_costs_only_itself_and_is_tried_again(study, monkeypatch):
    def solve(tasks, contents):
        return ((one, task.solve_task(one, *(contents[sha256][:cut] for sha256 in one.needs))) for one in tasks)

    out = study.parent / "out"
    before = results(out)
    next(out.glob("scenarios/snow-*/plan.gpkg")).write_bytes(b"damaged")
    monkeypatch.setattr(run, "local_solver", lambda _: nullcontext(solve))
    cut = 100
    result = run_sweep(study, out=out)
    assert list(result.table["status"]) == ["done", "done", "failed", "done"]
    assert "missing or damaged" in result.failed["Snow"]
    assert "Scenarios that failed" in (out / "index.html").read_text(encoding="utf-8")
    cut = None
    assert run_sweep(study, out=out).failed == {}
    assert results(out) == before


def test_a_local_worker_that_keeps_dying_fails_its_scenario(study):
    out = study.parent / "out"
    shutil.rmtree(next(out.glob("scenarios/snow-*")))
    with start("sweep", study, "--out", out) as process:
        killed = set()
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children():
                    if "spawn_main" in " ".join(child.cmdline()):
                        child.kill()
                        killed.add(child.pid)
            time.sleep(0.05)
        errors = process.stderr.read()
    assert (process.returncode, len(killed)) == (1, 2), errors
    assert "error: Snow: its process died" in errors
    assert [one["status"] for one in read_json(out / "sweep.json")["scenarios"]] == ["done", "done", "failed", "done"]


def test_a_worker_with_other_code_refuses():
    sent = task.Task("key", {}, (), "map", {}, task.source_hash())
    assert "another version" in task.solve_task(replace(sent, source_hash="other"), b"").error
    assert "another version" not in task.solve_task(sent, b"").error


LOCAL = "host='127.0.0.1', dashboard=False, dashboard_address='127.0.0.1:0'"
SERVE = """
import asyncio, sys
from distributed import Scheduler, Worker

async def serve():
    async with {} as server:
        print(server.address, flush=True)
        await server.finished()

asyncio.run(serve())
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and its two workers by address, each a process of its own on 127.0.0.1."""
    with ExitStack() as stack:

        def serve(server):
            command = [sys.executable, "-c", SERVE.format(server)]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT))
            stack.callback(process.kill)
            return process

        address = serve(f"Scheduler(port=0, {LOCAL})").stdout.readline().strip()
        worker = f"Worker({address!r}, nthreads=1, local_directory={str(tmp_path)!r}, {LOCAL})"
        yield address, {process.stdout.readline().strip(): process for process in (serve(worker), serve(worker))}


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(study, cluster, tmp_path):
    address, workers = cluster
    local = results(shutil.move(study.parent / "out", tmp_path / "local"))
    with (
        distributed.Client(address) as client,
        start("sweep", study, "--out", tmp_path / "out", "--scheduler", address) as process,
    ):

        def solving():
            assert process.poll() is None, process.stderr.read()
            return [worker for worker, keys in client.processing().items() if any("solve_task" in key for key in keys)]

        busy = until(solving)
        shutil.rmtree(study.parent)  # The workers cannot be reading the inputs from disk.
        workers[busy[0]].kill()
        _, progress = process.communicate()
        assert len(client.nthreads()) == 1
    assert process.returncode == 0, progress
    assert results(tmp_path / "out") == local


def test_a_scheduler_that_cannot_be_used(study):
    out = study.parent / "out"
    before = results(out)
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="not both"):
            run_sweep(study, out=out, workers=2, scheduler=address)
        with pytest.raises(InputError, match="is not a scheduler's address"):
            run_sweep(study, out=out, scheduler=f"pigeon://{address}")
        with pytest.raises(GeoevacError, match="no dask scheduler answers"):
            run_sweep(study, out=out, scheduler=address)
    assert results(out) == before
