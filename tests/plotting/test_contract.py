"""What holds for every display."""

import io
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from skgeouq import ConditionalFiniteDomain, OrdinaryKrigingCCDF, plotting
from skgeouq.grid import Grid
from skgeouq.planning import next_samples, spacing_study
from skgeouq.variogram import Spherical

TEXT = r"_US$ \frac{ ^ $/t"  # Bad mathtext, and hidden from a legend.
X = np.random.default_rng(0).uniform(0, 10, (30, 2))
Y = np.random.default_rng(1).normal(size=30)
NAMES = {"coord_names": [TEXT, TEXT], "value_name": TEXT}
KRIGING = OrdinaryKrigingCCDF(Spherical(4)).fit(X, Y)
MAKERS = {
    "AccuracyDisplay": lambda d: d.from_predictions(Y, norm(), name=TEXT),
    "BootstrapDisplay": lambda d: d.from_data(Y, name=TEXT, value_name=TEXT),
    "ContactDisplay": lambda d: d.from_data(X, Y, [TEXT, "b"] * 15, value_name=TEXT),
    "CFDDisplay": lambda d: d.from_estimator(
        ConditionalFiniteDomain(Spherical(2), n_configurations=20, n_orders=20, random_state=0).fit(
            X, Y
        )
    ),
    "GradeTonnageDisplay": lambda d: d.from_realizations(X, [1, 5], value_name=TEXT),
    "HistogramDisplay": lambda d: d.from_data(Y, realizations=X, value_name=TEXT),
    "IntervalDisplay": lambda d: d.from_predictions(Y, norm(), name=TEXT, value_name=TEXT),
    "LocationDisplay": lambda d: d.from_data(X, Y, **NAMES),
    "MapDisplay": lambda d: d.from_predictions(X, norm(Y), **NAMES),
    "OverlapDisplay": lambda d: d.from_predictions({TEXT: norm(), "b": norm(1)}, value_name=TEXT),
    "PitDisplay": lambda d: d.from_predictions(Y, norm(), name=TEXT),
    "PicksDisplay": lambda d: d(next_samples(KRIGING, X + 0.3, 3)),
    "PlanDisplay": lambda d: d(next_samples(KRIGING, X + 0.3, 3)),
    "SpacingDisplay": lambda d: d(spacing_study(KRIGING, Grid((9, 9), 0, 1), [3], n_truths=1)),
    "RankingDisplay": lambda d: d.from_correlations([0, 1]),
    "ReliabilityDisplay": lambda d: d.from_predictions([TEXT, "b"], np.eye(2), name=TEXT),
    "ScatterDisplay": lambda d: d.from_predictions(Y, norm(), name=TEXT, value_name=TEXT),
    "SwathDisplay": lambda d: d.from_data(X, Y, X, X, **NAMES),
    "VariogramDisplay": lambda d: d.from_data(X, Y),
    "VariogramReproductionDisplay": lambda d: d.from_realizations(X, Grid((6, 5), 0, 1)),
}


@pytest.mark.parametrize("name", plotting.__all__)
def test_draws_again_on_given_axes_with_labels_and_plain_text(name, plt):
    display, ax = MAKERS[name](getattr(plotting, name)), plt.Figure().subplots()
    open_figures = plt.get_fignums()
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_, display.artist_.axes) == (ax, ax.figure, ax)
    assert plt.get_fignums() == open_figures
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    takes_text = not name.startswith(("CFD", "Picks", "Plan", "Ranking", "Spacing", "Variogram"))
    assert (TEXT in svg.getvalue()) == takes_text


def test_an_array_of_axes_is_refused(plt):
    with pytest.raises(TypeError, match="pick one"):
        plotting.PitDisplay.from_predictions(Y, norm(), ax=plt.subplots(2)[1])


def test_imports_without_matplotlib_and_then_says_how_to_install_it():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from skgeouq.plotting import BootstrapDisplay\n"
        "print('imported')\n"
        "BootstrapDisplay.from_data([1, 2])"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout.strip() == "imported"
    assert 'pip install "skgeouq[plot]"' in run.stderr
