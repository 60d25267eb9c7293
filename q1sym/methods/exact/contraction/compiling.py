"""Compiled functions. Importing this module imports numba, so do it only for large work."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the code on disk where some folder allows it, and let threads overlap."""
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper of compiled functions."""
    return numba.njit(function, nogil=True, error_model="numpy", forceinline=True)
