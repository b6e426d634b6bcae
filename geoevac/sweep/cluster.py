"""Solve scenarios on a dask.distributed cluster that is already running."""

import asyncio
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from geoevac.errors import GeoevacError, InputError
from geoevac.inputs.messages import quoted
from geoevac.sweep.task import Outcome, Solver, Task, describe_failure, solve_task

_CUT_OFF = Outcome(error="the scheduler went away or cancelled it; run the sweep again to go on")


@contextmanager
def cluster_solver(address: str, *, progress: Callable[[str], None]) -> Iterator[Solver]:
    """Give a solver that sends its tasks to the scheduler at `address`."""
    distributed = import_distributed()
    try:
        client = distributed.Client(address, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{quoted(address)} is not a scheduler's address, such as tcp://host:8786: {error}") from None
    except OSError as error:
        raise GeoevacError(f"no dask scheduler answers at {address}: {error}") from None
    try:
        if not client.nthreads():
            progress("The cluster has no workers yet; the scenarios will wait for one")
        yield partial(_solve, client)
    finally:
        client.close()


def import_distributed() -> Any:
    """Give the `distributed` module, or say how to install it."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs dask.distributed; run: pip install 'geoevac[cluster]'") from None
    return distributed


def _solve(client: Any, tasks: Sequence[Task], contents: Mapping[str, bytes]) -> Iterator[tuple[Task, Outcome]]:
    if client.status != "running":
        yield from ((task, _CUT_OFF) for task in tasks)
        return
    # Each map and file is sent once, as a task: scattered data would be lost with the worker that held it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        needed = dict.fromkeys(sha256 for task in tasks for sha256 in task.needs)
        sent = {sha256: client.submit(bytes, contents[sha256], key=f"geoevac-input-{sha256}") for sha256 in needed}
    running = {client.submit(solve_task, task, *map(sent.get, task.needs), pure=False): task for task in tasks}
    for future in import_distributed().as_completed(running, loop=client.loop):
        try:
            outcome = future.result()
        except (CancelledError, asyncio.CancelledError):
            outcome = _CUT_OFF
        except Exception as error:
            outcome = Outcome(error=f"the cluster could not run it: {describe_failure(error)}")
        yield running.pop(future), outcome
        future.release()
