import pytest


@pytest.fixture(autouse=True)
def cache_folder(monkeypatch, tmp_path):
    """No test reads or writes the user's trees."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"
