"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL.

    numba checks only a kernel's own file when it decides whether its cache is stale. After editing a kernel that
    one in another file calls, run `make clean-kernels`.
    """
    return _compile(function, inline="never")


def inlined(function: Function) -> Function:
    """A small kernel that is written into its callers."""
    return _compile(function, inline="always")


def borrowing(function: Function) -> Function:
    """A kernel that makes no arrays, and so can skip the reference counts that slow down calls in a hot loop."""
    return _compile(function, inline="never", _nrt=False)


def internal(function: Function) -> Function:
    """A `borrowing` kernel that only other kernels may call. It compiles sooner, and is cached within its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))
