"""The Meep that is installed: its version, and the trial that names an unusable build."""

import pytest
from support import cell, slab

from solver.fields import engine
from solver.trial import check_meep
from unitcells.errors import InputError
from workflow import store


def test_the_version_is_read_without_importing_meep():
    assert engine.meep_version() == engine.load_meep().__version__
    assert engine.meep_version() in check_meep()


def test_another_meep_has_other_keys_in_the_store(monkeypatch):
    request = store.Request(*cell(slab()), "draft")
    before = request.path
    monkeypatch.setattr(store, "meep_version", lambda: "9.9")
    monkeypatch.setattr(store, "numerics", store.numerics.__wrapped__)
    assert request.path != before


def test_a_meep_that_fails_is_named(monkeypatch):
    monkeypatch.delattr(engine.load_meep().Simulation, "add_sources")
    with pytest.raises(InputError, match=r"Meep \d.*cannot be used.*AttributeError.*add_sources"):
        check_meep()


def test_a_meep_that_is_wrong_is_named(monkeypatch):
    meep = engine.load_meep()
    right = meep.Simulation.get_dft_data
    monkeypatch.setattr(meep.Simulation, "get_dft_data", lambda *arguments: 0 * right(*arguments))
    with pytest.raises(InputError, match=r"Meep \d.*cannot be used"):
        check_meep()
