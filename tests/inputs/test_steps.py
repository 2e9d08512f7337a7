"""Steps and targets keep the rules of the estimators."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skgeouq as sg
from skgeouq.exceptions import GeostatWarning
from skgeouq.preprocessing import LonLatToCartesian
from skgeouq.simulation import GaussianSimulation
from skgeouq.variogram import Exponential
from tests.helpers import simulate

X, Y = simulate(Exponential(40), 40, seed=0)
DEGREES = X / 10 + [5, 45]
POINTS = LonLatToCartesian().fit_transform(DEGREES)
CODES = np.arange(40) % 3 + 1


def converted(frame, library):
    if library == "polars":
        return pytest.importorskip("polars").from_pandas(frame)
    table = pa.Table.from_pandas(frame)
    return {
        "pandas": frame,
        "pyarrow": table,
        "arrow in pandas": table.to_pandas(types_mapper=pd.ArrowDtype),
    }[library]


LIBRARIES = pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "arrow in pandas"])


@pytest.mark.parametrize(
    "names",
    [("lon", "lat"), ("LONG_DD", "LAT_DD"), ("decimalLongitude", "decimalLatitude"), ("X", "Y")],
)
def test_degrees_are_found_by_name(names):
    frame = pd.DataFrame({"plateau": Y, names[1]: DEGREES[:, 1], "ph": 7, names[0]: DEGREES[:, 0]})
    step = LonLatToCartesian().fit(frame)
    assert_allclose(step.transform(frame), np.column_stack([POINTS, Y, np.full(40, 7)]))
    assert step.get_feature_names_out().tolist() == ["x", "y", "z", "plateau", "ph"]


def test_degrees_without_such_names_are_named_or_warned_of():
    frame = pd.DataFrame({"ph": Y, "b": DEGREES[:, 1], "a": DEGREES[:, 0]})
    assert_allclose(LonLatToCartesian(coords=["a", "b"]).fit_transform(frame)[:, :3], POINTS)
    with pytest.warns(GeostatWarning, match="'ph' and 'b' are taken"):
        LonLatToCartesian().fit(frame)
    with pytest.raises(ValueError, match="take two columns"):
        LonLatToCartesian(coords=["a"]).fit(frame)


@LIBRARIES
def test_other_columns_pass_as_estimators_read_them(library):
    frame = pd.DataFrame(DEGREES, columns=["lon", "lat"]).assign(
        ph=np.where(CODES == 1, np.nan, 7.0),
        soil="peat",
        date=pd.date_range("1970-01-03", periods=40),
    )
    found = LonLatToCartesian().fit_transform(converted(frame, library))
    assert_allclose(found.select_dtypes(float), np.c_[POINTS, frame.ph, np.arange(2, 42)])
    assert set(found["soil"]) == {"peat"}


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_text_keeps_its_name_and_leaves_the_coordinates_numbers(output):
    frame = pd.DataFrame(DEGREES, columns=["lon", "lat"], index=np.arange(40) + 7)
    frame["rock"] = np.where(CODES == 1, "ore", "host")
    step = LonLatToCartesian().set_output(transform=output)
    expected = pd.DataFrame(POINTS, columns=["x", "y", "z"], index=frame.index)
    expected["rock"] = frame.rock
    pd.testing.assert_frame_equal(step.fit_transform(frame), expected)
    model = sg.StratifiedCCDF(sg.OrdinaryKrigingCCDF(Exponential(300)), by="rock")
    assert_allclose(make_pipeline(step, model).fit(frame, Y).predict(frame), Y)


@pytest.mark.parametrize("library", ["pandas", "pyarrow", "arrow in pandas"])
def test_coded_categories_stay_categories(library):
    frame = pd.DataFrame(DEGREES, columns=["lon", "lat"]).assign(rock=pd.Categorical(CODES))
    table, y = converted(frame, library), 10 * (CODES == 2) + 0.1 * Y
    targets = converted(frame.assign(lon=frame.lon + 0.5), library)
    kriging = sg.UniversalKrigingCCDF("spherical", degree=0, coords=[0, 1])
    piped = make_pipeline(LonLatToCartesian(), sg.UniversalKrigingCCDF(degree=0, coords=[0, 1, 2]))
    for model in (kriging, piped):
        assert_array_equal(model.fit(table, y).predict(targets).round(), 10 * (CODES == 2))


@LIBRARIES
@pytest.mark.parametrize("is_piped", [False, True])
def test_times_with_and_without_a_zone_are_not_mixed_in_silence(library, is_piped):
    times = pd.date_range("2021-03-01", periods=40, freq="h", tz="Australia/Sydney")
    zoned = pd.DataFrame({"lon": 1.0, "lat": 2.0, "time": times})
    zoned, plain = (
        converted(t, library) for t in (zoned, zoned.assign(time=times.tz_localize(None)))
    )
    model = sg.OrdinaryKrigingCCDF(Exponential(1))
    model = make_pipeline(LonLatToCartesian(), model) if is_piped else model
    for samples, targets, words in ((zoned, plain, "samples have"), (plain, zoned, "targets have")):
        assert_allclose(model.fit(samples, Y).predict(samples), Y)
        with pytest.warns(GeostatWarning, match=f"{words} a time zone"):
            model.predict(targets)


METRES = 10 * X + [500_000, 6_000_000]


@pytest.mark.parametrize(
    "targets", [METRES[:1] / 1000, METRES / 0.3048, METRES[:, ::-1]], ids=["km", "feet", "swapped"]
)
def test_targets_in_another_unit_are_warned_of(targets):
    model = sg.NormalScoreCCDF(sg.OrdinaryKrigingCCDF()).fit(METRES, Y)
    classifier = sg.IndicatorKrigingClassifier().fit(METRES, Y > 0)
    simulation = GaussianSimulation(n_realizations=2).fit(METRES, Y, np.ones(40))
    for call in (model.predict, model.sample_y, classifier.predict_proba, simulation.transform):
        with pytest.warns(GeostatWarning, match="same unit"):
            call(targets)
        assert len(call(np.vstack([targets, METRES[:1] + 900]))) == len(targets) + 1
