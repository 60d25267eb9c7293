"""A cache of compiled code that fails costs only time."""

import errno
import os

import numba
import pytest

from q1sym.exact.contraction.compiling import compiled


def doubled(number):
    return 2 * number


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_loaded():
    function = compiled(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage", [lambda whole: whole[: len(whole) // 2], lambda whole: whole[:-40] + bytes(8) + whole[-32:]]
)
def test_a_damaged_cache_is_compiled_again_and_mended(folder, pattern, damage):
    assert not is_loaded()
    [path] = folder.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded()
    assert is_loaded()


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EACCES])
def test_a_cache_that_cannot_be_written_is_harmless(folder, monkeypatch, number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "replace", fail)
    assert not is_loaded()
    assert not list(folder.rglob("*.nb*"))
