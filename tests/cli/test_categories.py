from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skgeouq import IndicatorKrigingClassifier
from skgeouq.grid import Grid
from skgeouq.io import write_table
from skgeouq.simulation import IndicatorSimulation

GRID = Grid((4, 2), (100, 200), (250, 500))
SAMPLES, PLACES = "a.csv --coords x y --value rock", "--grid 4 100 250 2 200 500"
CLASSES = np.array(["$<b>$", "clay", "sand"], dtype=object)


@pytest.fixture(autouse=True)
def rock(data):
    codes = np.digitize(data.X[:, 0] + 100 * data.y, [450, 800])
    columns = {"rock": CLASSES[codes], "code": np.array([2, 9, 10])[codes], "hole": data.hole}
    write_table("a.csv", {"x": data.X[:, 0], "y": data.X[:, 1], **columns})
    return CLASSES[codes]


def test_assess_scores_the_left_out_probabilities(run, data, rock):
    pytest.importorskip("matplotlib")
    found = run(f"assess {SAMPLES} --group hole --json --report r.html").json
    held_out = IndicatorKrigingClassifier().fit(data.X, rock).loo_proba(data.hole)
    truth, scores = rock[:, None] == CLASSES, found["models"]
    assert scores["indicator"]["log_score"] == pytest.approx(-np.log(held_out[truth]).mean())
    assert scores["proportions"]["brier"] == pytest.approx(truth.var(axis=0).sum())
    assert (found["recommended"], found["categories"]) == ("indicator", CLASSES.tolist())
    page = Path("r.html").read_text(encoding="utf-8")
    assert 'alt="Reliability"' in page
    assert "Chance of $&lt;b&gt;$" in page


def test_predict_gives_each_categorys_probability(run, data, rock, gslib):
    wanted = IndicatorKrigingClassifier().fit(data.X, rock).predict_proba(GRID)
    found = run(f"predict {SAMPLES} {PLACES} --json").json["predictions"]
    assert_allclose(found["prob_sand"], wanted[:, 2])
    assert found["category"] == CLASSES[wanted.argmax(axis=1)].tolist()
    assert "as 1 $<b>$, 2 clay, 3 sand." in run(f"predict {SAMPLES} {PLACES} -o m.out").out
    assert_array_equal(gslib("m.out")["category"], wanted.argmax(axis=1) + 1)
    found = run(f"predict a.csv --coords x y --value code --categorical {PLACES} --json").json
    assert found["columns"] == ["x", "y", "category", "prob_2", "prob_9", "prob_10"]
    assert_allclose(found["predictions"]["prob_10"], wanted[:, 2])


def test_simulated_categories_give_shares_and_feed_rank(run, data, rock):
    flags = "--realizations 10 --block 2 2 -o b.csv --save-realizations r.out --json"
    found = run(f"simulate {SAMPLES} {PLACES} {flags}").json
    tested = IndicatorKrigingClassifier().fit(data.X, rock).variogram_
    assessed = run(f"assess {SAMPLES} --json").json["models"]["indicator"]
    assert found["variogram"] == assessed["variogram"]
    simulation = IndicatorSimulation(tested, n_realizations=10, random_state=0).fit(data.X, rock)
    is_sand = simulation.transform(GRID) == "sand"
    assert found["proportions"]["sand"]["std"] == pytest.approx(is_sand.mean(axis=0).std())
    blocks = np.loadtxt("b.csv", delimiter=",", skiprows=1, usecols=-1)
    assert_allclose(blocks, is_sand.reshape(2, 2, 20).mean(axis=(0, 2)))
    ranked = run("rank r.out --json --measure proportion --category 3").json
    assert_allclose(ranked["measures"], is_sand.mean(axis=0))
