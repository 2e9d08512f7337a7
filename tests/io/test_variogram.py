import json
from pathlib import Path

import numpy as np
import pytest

from skgeouq.io import load_variogram, save_variogram
from skgeouq.variogram import FAMILIES, Coregionalization, Matern, Nugget, Spherical

# Files like this one are in users' hands: add a file for a new version, never edit it.
VERSION_1 = Path(__file__).with_name("variogram_v1.json")
MODEL = Nugget(0.1) + Spherical((120, 60, 8), 0.5, 0.05, (30, -10, 0)) + Matern(400.5, 0.4, nu=2.5)


def test_version_1_is_read_and_written(tmp_path, save):
    assert load_variogram(VERSION_1) == MODEL
    assert load_variogram(save(VERSION_1.read_text().encode("utf-16"))) == MODEL
    save_variogram(MODEL, tmp_path / "a.json", units="data")
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads(VERSION_1.read_text())


@pytest.mark.parametrize(
    "model",
    [
        *(family(sill=1 / 3) for family in FAMILIES.values()),
        Spherical(range=("auto", 5), nugget="auto", angles="auto"),
        Spherical(range=np.array([np.pi, 1]), sill=np.float32(2), angles=np.int64(30)),
    ],
)
def test_round_trip(tmp_path, model):
    save_variogram(model, tmp_path / "a.json", units="data")
    assert load_variogram(tmp_path / "a.json") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade skgeouq"),
        ('"version": 1', '"version": true', '"version" must be 1'),
        ("skgeouq-variogram", "other", "not a saved variogram"),
        ("\n}", "", "not valid JSON"),
        ('"units": "data",', "", '"units" must be one of'),
        ("structures", "parts", "must be a list"),
        ("matern", "power", "must be one of"),
        ('"range": 400.5,', "", "matern structure has"),
        ('"angles": null', '"angle": null', "matern structure has"),
        ("400.5", "NaN", "finite numbers"),
        ("400.5", '"400"', "finite numbers"),
        ("400.5", "-1", "range must be"),
        ("0.05", "0.6", "above the sill"),
    ],
)
def test_damaged_files(save, old, new, message):
    with pytest.raises(ValueError, match=message):
        load_variogram(save(VERSION_1.read_text().replace(old, new)))


def test_what_cannot_be_read_back_is_not_saved(tmp_path):
    class Custom(Spherical):
        pass

    with pytest.raises(TypeError, match="built-in families"):
        save_variogram(Custom(), tmp_path / "a.json", units="data")
    with pytest.raises(ValueError, match="range must be"):
        save_variogram(Spherical(range=0), tmp_path / "a.json", units="data")
    assert not list(tmp_path.iterdir())


def test_a_model_of_normal_scores_is_not_taken_for_one_of_the_data(tmp_path):
    save_variogram(MODEL, tmp_path / "a.json", units="normal_scores")
    assert load_variogram(tmp_path / "a.json", units="normal_scores") == MODEL
    with pytest.raises(ValueError, match="of normal scores, not of the values"):
        load_variogram(tmp_path / "a.json")
    with pytest.raises(ValueError, match="not of normal scores"):
        load_variogram(VERSION_1, units="normal_scores")


JOINT_VERSION_1 = Path(__file__).with_name("coregionalization_v1.json")
JOINT = Coregionalization(
    [Nugget(), Spherical((12, 6), angles=30)],
    [np.diag([0.1, 2]), [[1 / 3, -0.5], [-0.5, 4]]],
    ["Cu", "金"],
)


def test_a_coregionalization_is_read_and_written(tmp_path):
    assert load_variogram(JOINT_VERSION_1) == JOINT
    for model in (JOINT, Coregionalization(Nugget() + Spherical("auto"))):
        save_variogram(model, tmp_path / "a.json", units="data")
        assert load_variogram(tmp_path / "a.json") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.5", "-5", "not positive semi-definite"),
        ("-0.5, 4", "4", "a square of numbers"),
        ("0.1", "true", "a square of numbers"),
        ('"sills"', '"matrices"', '"sills" must list'),
        ('"Cu", ', "", "must name 2 variables"),
        ('"Cu"', "29", "a list of texts"),
    ],
)
def test_damaged_coregionalizations(save, old, new, message):
    with pytest.raises(ValueError, match=message):
        load_variogram(save(JOINT_VERSION_1.read_text().replace(old, new)))
