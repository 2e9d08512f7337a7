"""Unconditional realizations of one variable or of several, at the sites and at any points.

In a linear model of coregionalization each structure's matrix of sills is ``A Aᵀ``. So the
variables are sums of independent fields, one for each structure and column of ``A``.
"""

from collections.abc import Sequence

import numpy as np

from skgeouq._engine.covariance import Covariance
from skgeouq._engine.joint import JointCovariance
from skgeouq._engine.search import Sites
from skgeouq._model.draws.ensemble import Ensemble
from skgeouq._model.draws.simulators import Simulator
from skgeouq._model.posterior import TRACE
from skgeouq._utils import Array

_FIRST_STRUCTURE = 100  # A random stream.


def ensembles_of(
    prior: Covariance, sites: Sites, key: tuple[int, ...], count: int
) -> list[Ensemble]:
    """The independent fields behind ``count`` realizations; a joint model's nugget comes last."""
    parts = [prior]
    if isinstance(prior, JointCovariance):
        *spatial, _ = zip(prior.structures, prior.formulas, strict=True)
        parts = [Covariance(TRACE, (s._replace(formula=f),), s.axes) for s, f in spatial]
        parts.append(Covariance(1.0, (), np.eye(len(sites.origin))))
        count *= len(prior.scale)
    return [
        Ensemble((*key, number), count, sites, part, [part])
        for number, part in enumerate(parts, _FIRST_STRUCTURE)
    ]


def draw_fields(
    prior: Covariance, simulators: Sequence[Simulator], points: Array, some: slice
) -> Sequence[Array]:
    """``some`` realizations at the sites and at the points; several variables are a first axis."""
    if not isinstance(prior, JointCovariance):
        return simulators[0].draw_with_sites(points, some)
    p, count = len(prior.scale), some.stop - some.start
    totals = [np.zeros((p, n, count)) for n in (len(simulators[0].ensemble.sites), len(points))]
    for sills, simulator in zip(prior.sills, simulators, strict=True):
        fields = simulator.draw_with_sites(points, slice(p * some.start, p * some.stop))
        for total, field in zip(totals, fields, strict=True):
            total += np.tensordot(_square_root(sills), field.reshape(-1, count, p), (1, 2))
    return totals


def _square_root(sills: Array) -> Array:
    """The symmetric root, which exists for a singular matrix too, and is unique."""
    values, vectors = np.linalg.eigh(sills)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T
