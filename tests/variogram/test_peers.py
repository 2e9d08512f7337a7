"""The conversion table of docs/conventions.md, against the peers that are installed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.common import has_gstat, run_gstat
from skgeouq import OrdinaryKrigingCCDF
from skgeouq.variogram import Exponential, Gaussian, Spherical
from tests.helpers import moments, simulate

MAJOR, MINOR, AZIMUTH, SILL, NUGGET = 40.0, 15.0, 30.0, 2.5, 0.4
X, Y = simulate(Spherical(30, SILL), 40, seed=0)
TARGETS = np.random.default_rng(1).uniform(0, 100, (10, 2))


def ours(family):
    model = family((MAJOR, MINOR), SILL, NUGGET, AZIMUTH)
    return moments(OrdinaryKrigingCCDF(model).fit(X, Y).predict_distribution(TARGETS))


@pytest.mark.parametrize(
    ("family", "name", "factor"),
    [(Spherical, "Sph", 1), (Exponential, "Exp", 1 / 3), (Gaussian, "Gau", 3**-0.5)],
)
def test_gstat(family, name, factor):
    if not has_gstat():
        pytest.skip("needs R with gstat")
    code = f"""
    model <- vgm({SILL - NUGGET}, "{name}", {factor * MAJOR}, {NUGGET},
                 anis=c({AZIMUTH}, {MINOR / MAJOR}))
    k <- krige(z ~ 1, ~x + y, data, targets, model, debug.level=0)
    result <- cbind(k$var1.pred, k$var1.var)
    """
    data, targets = (dict(zip("xy", a.T, strict=True)) for a in (X, TARGETS))
    assert_allclose(run_gstat(code, data=data | {"z": Y}, targets=targets).T, ours(family), 1e-7)


@pytest.mark.parametrize(
    ("family", "factor"), [(Spherical, 1), (Exponential, 1), (Gaussian, 7 / (4 * 3**0.5))]
)
def test_pykrige(family, factor):
    pykrige = pytest.importorskip("pykrige")
    model = pykrige.OrdinaryKriging(
        *X.T,
        Y,
        family.__name__.lower(),
        {"sill": SILL, "range": factor * MAJOR, "nugget": NUGGET},
        anisotropy_scaling=MAJOR / MINOR,
        anisotropy_angle=90 - AZIMUTH,
    )
    assert_allclose(model.execute("points", *TARGETS.T), ours(family), 1e-8)


@pytest.mark.parametrize(
    ("family", "factor"), [(Spherical, 1), (Exponential, 1 / 3), (Gaussian, (np.pi / 12) ** 0.5)]
)
def test_gstools(family, factor):
    gstools = pytest.importorskip("gstools")
    model = getattr(gstools, family.__name__)(
        dim=2,
        var=SILL - NUGGET,
        nugget=NUGGET,
        len_scale=[factor * MAJOR, factor * MINOR],
        angles=np.radians(90 - AZIMUTH),
    )
    assert_allclose(
        gstools.krige.Ordinary(model, X.T, Y, exact=True)(TARGETS.T), ours(family), 1e-8
    )
