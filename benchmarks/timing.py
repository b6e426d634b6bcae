"""Time a command as a whole process, with its peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Timed:
    """What one run of a command took and printed."""

    seconds: float
    peak_gb: float
    output: str


def python(*args: object) -> Timed:
    """Run Python with these arguments, and stop everything if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, args)], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, args))} failed:\n{errors.read()}")
        return Timed(seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), output.read())


def geoevac(*args: object) -> Timed:
    """Run a geoevac command."""
    return python("-m", "geoevac", *args)
