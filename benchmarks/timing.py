"""Time a command as a whole process, with its peak memory."""

import resource
import subprocess
import sys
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
    # A child's peak memory starts at its parent's size, so this small file stands between the two.
    done = subprocess.run([sys.executable, "-P", __file__, *map(str, args)], capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{' '.join(map(str, args))} failed:\n{done.stderr}")
    seconds, peak_gb = map(float, done.stderr.split()[-2:])
    return Timed(seconds, peak_gb, done.stdout)


def geoevac(*args: object) -> Timed:
    """Run a geoevac command."""
    return python("-m", "geoevac", *args)


if __name__ == "__main__":
    began = time.perf_counter()
    status = subprocess.run([sys.executable, *sys.argv[1:]]).returncode
    peak_bytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.perf_counter() - began, peak_bytes / 1e9, file=sys.stderr)
    sys.exit(status)
