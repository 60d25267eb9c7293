"""Compiled functions. Importing this module imports numba, so do it only for large work."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize


class _Compressed(caching.CompileResultCacheImpl):
    """Compression brings a checksum, so that damaged machine code is never run."""

    def reduce(self, compiled_code: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(compiled_code)))

    def rebuild(self, target_context: Any, payload: bytes) -> Any:
        return super().rebuild(target_context, pickle.loads(zlib.decompress(payload)))


class _ForgivingCache(caching.FunctionCache):
    """Numba's cache on disk. Whatever fails in it, its index is emptied and the function is compiled."""

    _impl_class = _Compressed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # A damaged pickle can raise anything.
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        try:
            super().save_overload(signature, compiled_code)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the code on disk where some folder allows it, and let threads overlap."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError, OSError):  # No folder can be written.
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper of compiled functions."""
    return numba.njit(function, nogil=True, error_model="numpy", forceinline=True)
