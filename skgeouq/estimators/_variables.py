"""Several variables, each measured at its own rows, as one table of sites."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from skgeouq._engine.search import Sites
from skgeouq._engine.sizes import ALL_DATA_UP_TO
from skgeouq._inputs import Columns, Training, covariate_columns, find_coordinates
from skgeouq._scores import LATENT_NEIGHBORS, fit_latent
from skgeouq._utils import Array, listing


def secondary_columns(coords: Columns, n_features: int, feature_names: Any) -> Array:
    """The columns of ``X`` that are not coordinates."""
    names = () if feature_names is None else feature_names
    return np.setdiff1d(np.arange(n_features), find_coordinates(coords, names, n_features))


def read_secondary(estimator: Any, table: Array) -> Array:
    """The secondary variables, with NaN where they are not measured."""
    try:
        values = table[:, covariate_columns(estimator)].astype(np.float64)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"Every column of X but the coordinates is a secondary variable, and must be numeric "
            f"({error}). Drop the other columns."
        ) from None
    if np.isinf(values).any():
        rows = listing(np.flatnonzero(np.isinf(values).any(axis=1)))
        raise ValueError(f"X contains infinity (rows {rows}). Use NaN for 'not measured'.")
    return values


class SiteTable(NamedTuple):
    """One row a site and one column a variable, the primary first; NaN where not measured."""

    values: Array
    noise: Array
    means: Array

    @classmethod
    def of(cls, samples: Training, sites: Sites, data: Array, variogram: Any) -> Self:
        """Average the rows of ``data`` at each site.

        Censored primary samples become noisy ones, under that variable's ``variogram``.
        """
        shape = len(sites), data.shape[1]
        table, has_twins = (
            cls(np.full(shape, np.nan), np.zeros(shape), np.full(shape[1], np.nan)),
            False,
        )
        for j, column in enumerate(data.T):
            if not len(rows := np.flatnonzero(~np.isnan(column))):
                continue
            own = Sites(sites.points[sites.of_row[rows]])
            measured = replace(
                samples,
                values=column[rows],
                sample_weight=samples.weights[rows] if samples.weights[rows].any() else None,
                noise=None if j else samples.errors[rows],
                censored=None if j or samples.censored is None else samples.censored[rows],
            )
            where = sites.of_row[rows[own.first_row]], j
            table.values[where], table.noise[where], table.means[j] = _at_sites(
                measured, own, variogram
            )
            has_twins |= own.has_twins
        if has_twins:  # Rows that only share a location, each with other variables, are no repeats.
            sites.warn_of_twins()
        return table


def _at_sites(samples: Training, sites: Sites, variogram: Any) -> tuple[Array, Array, float]:
    """One variable's values and their noise at its own sites, and its mean."""
    values, noise = sites.average(samples.values, samples.noise), sites.noise(samples.errors)
    weights, expected = sites.weights(samples.weights), values
    if (bounds := samples.site_bounds(sites)) is not None:
        k = None if len(sites) <= ALL_DATA_UP_TO else LATENT_NEIGHBORS
        drift = np.ones((len(sites), 1))
        latent = fit_latent(
            variogram, sites, values, drift, noise, bounds, weights=weights, n_neighbors=k
        )
        values, noise, expected = latent.values, latent.noise, latent.expected
    return values, noise, float(np.average(expected, weights=weights))
