"""Compile array kernels with numba, keeping their signatures for the type checker."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile `function` on first use, cache it on disk and let it run outside the interpreter lock."""
    return cast(Kernel, numba.njit(cache=True, nogil=True)(function))
