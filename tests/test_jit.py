import os
import subprocess
import sys

from tests.conftest import ROOT

KERNEL = "from geoevac.jit import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"
CALLS = """
import kernels
from geoevac.jit import announcing_compilation

with announcing_compilation(print):
    print(kernels.double(2), kernels.double(0.25))
"""


def call_kernel(folder):
    (folder / "home").touch()  # A file where numba wants a folder stops root too.
    env = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"HOME": str(folder / "home"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", CALLS]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=env, check=True).stdout


def test_compiling_is_announced_once_and_not_when_cached(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    assert call_kernel(tmp_path).count("Compiling") == 1
    assert call_kernel(tmp_path) == "4 0.5\n"


def test_a_kernel_runs_where_nothing_can_be_cached(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    assert call_kernel(tmp_path).endswith("4 0.5\n")
