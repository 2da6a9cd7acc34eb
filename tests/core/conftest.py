import pytest

from mimoplace import methods


@pytest.fixture
def no_enumeration(monkeypatch):
    """Leaves `search` to its own moves, where it would end by trying every layout."""
    monkeypatch.setattr(methods, "_INSTANT_PROOF_S", -1)
