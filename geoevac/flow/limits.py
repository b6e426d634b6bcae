"""How much memory a solve may take, and when its loops are worth compiling."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from geoevac.errors import InputError

Loop = TypeVar("Loop", bound=Callable[..., Any])

MEMORY_GB = 4.0
SMALL_ARCS = 3000
"""Up to this many arcs, the interpreter finishes before numba has loaded."""


class TooLargeError(InputError):
    """The solve would need more memory than it may take."""


def check_memory(needed_bytes: int, memory_gb: float) -> None:
    """Refuse work that needs more than `memory_gb`."""
    if not memory_gb > 0:
        raise InputError(f"the memory limit must be more than 0 GB, not {memory_gb}")
    if needed_bytes > memory_gb * 1e9:
        raise TooLargeError(
            f"solving needs about {min(needed_bytes, 10**30) / 1e9:,.3g} GB, over the limit of {memory_gb:g} GB: "
            "raise --memory-gb (memory_gb in Python), or use fewer, longer steps"
        )


def runner(loop: Loop, *, compiled: bool) -> Loop:
    """`loop` compiled, or as it is: the interpreter starts at once and takes integers of any size."""
    return cast(Loop, _compile(loop)) if compiled else loop


@cache
def _compile(loop: Callable[..., Any]) -> Callable[..., Any]:
    from geoevac.jit import kernel

    return kernel(loop)
