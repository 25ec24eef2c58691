"""Names that start with a tilde, and links that lead nowhere."""

import os
from pathlib import Path

import pytest

import icc_bayes as ib


@pytest.fixture
def prior(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ib.priors.beta(2, 30)


@pytest.mark.parametrize("name", ["~draft.json", "~$draft.json", "~no such user/draft.json"])
def test_a_tilde_that_names_no_user_is_part_of_the_name(prior, tmp_path, name):
    Path("~no such user").mkdir()
    prior.save(name)
    assert (tmp_path / name).is_file()
    assert ib.load(name).describe() == prior.describe()


def test_a_tilde_alone_is_the_home_folder(prior, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    prior.save("~/prior.json")
    assert os.listdir(home) == ["prior.json"]


@pytest.mark.parametrize("name", ["loop.json", "loop.json/inside.json"])
def test_a_loop_of_links_is_named_and_left_alone(prior, name):
    Path("loop.json").symlink_to("loop.json")
    for call in (prior.save, ib.load):
        with pytest.raises(ib.DataError, match="links lead round in a loop"):
            call(name)
    assert Path("loop.json").is_symlink()


def test_a_null_character_in_a_name(prior):
    for call in (prior.save, ib.load):
        with pytest.raises(ib.DataError, match="null character"):
            call("a\0b.json")
