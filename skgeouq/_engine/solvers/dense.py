"""The dense solver: one Cholesky factor of the covariance of all samples."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from skgeouq._engine.covariance import JITTERS, MIN_PIVOT, Covariance, invalid_covariance
from skgeouq._utils import Array, slices
from skgeouq._utils.memory import memory_limit

MAX_DENSE = 20_000
_ALWAYS_FITS = 20e6  # Bytes; small solves come too often to ask the system each time.
_MIN_RCOND = 1e-12
_PANEL = 32


def dense_bytes(n: int) -> int:
    """The memory of the factor, its inverse and the precision matrix."""
    return 3 * 8 * n * n


def check_dense_size(n: int, remedy: str) -> None:
    """Refuse a dense matrix past the limit, or past the memory that this process may take."""
    needed = dense_bytes(n)
    if n > MAX_DENSE:
        limit = f"the limit is {MAX_DENSE:,} locations"
    elif needed > _ALWAYS_FITS and needed > (room := memory_limit()):
        limit = f"the limit of this machine, container or process leaves {room / 1e9:,.2f} GB"
    else:
        return
    raise ValueError(
        f"A dense solve on {n:,} locations needs up to {needed / 1e9:,.1f} GB of memory; "
        f"{limit}. {remedy}"
    )


def cholesky(covariance: Covariance, reduced: Array, noise: Array | float) -> tuple[Array, float]:
    """The lower factor of the covariance plus noise, and the jitter that it needed."""
    sill = covariance.sill
    diagonal = np.full(reduced.shape[-1], sill + noise)
    # White noise bounds the smallest eigenvalue, which spares the condition estimate.
    is_safe = covariance.nugget + np.min(noise) >= 1e-7 * sill
    for jitter in (0.0, *JITTERS):
        matrix = covariance.triangle(reduced, diagonal + jitter * sill)
        norm = 0.0 if is_safe or jitter else 2 * lapack.dlange("1", matrix)
        factor, info = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        # The condition estimate can miss one close pair; its pivot cannot.
        if info or factor.diagonal().min() ** 2 < MIN_PIVOT * sill:
            continue
        if not norm or lapack.dpocon(factor, norm, uplo="L")[0] > _MIN_RCOND:
            return factor, jitter
    raise invalid_covariance()


def lower_product(lower: Array, right: Array) -> Array:
    """``lower @ right`` in panels: half the work of a full product, and no GIL held."""
    out = np.empty((len(lower), right.shape[1]))
    for rows in slices(len(lower), max(_PANEL, len(lower) // 16)):
        np.matmul(lower[rows, : rows.stop], right[: rows.stop], out=out[rows])
    return out


class DenseSolver:
    """Kriging from all samples, in the space that ``L⁻¹`` whitens.

    There the drift columns are replaced by an orthonormal ``basis``, so that the bordered
    kriging matrix is never formed. Columns that repeat earlier ones are left out.
    """

    def __init__(self, factor: Array, noise: Array, drift: Array, jitter: float = 0.0) -> None:
        self.whitener = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.noise, self.jitter = noise, jitter
        self.kept = independent_columns(drift)
        self.basis, self._to_basis = self.whitener @ drift[:, self.kept], np.empty((0, 0))
        if len(self.kept):
            self.basis, triangle = np.linalg.qr(self.basis)
            self._to_basis = np.linalg.inv(triangle).T

    def project(self, cross: Array, drift: Array) -> tuple[Array, Array]:
        """The whitened covariance ``cross`` of samples (rows) and targets, and the part of the
        targets' drift that simple kriging misses."""
        white = lower_product(self.whitener, cross)
        return white, self._to_basis @ drift[:, self.kept].T - self.basis.T @ white

    def mean(self, white_values: Array, white: Array, gap: Array) -> Array:
        """The estimates, from what :meth:`project` gives."""
        mean = white.T @ white_values
        if len(gap):
            mean += np.dot(gap.T, self.basis.T @ white_values)
        return mean

    def predict(
        self, white_values: Array, cross: Array, drift: Array, prior_variance: float
    ) -> tuple[Array, Array]:
        """Mean and variance from the covariance ``cross`` of samples (rows) and targets."""
        white, gap = self.project(cross, drift)
        variance = prior_variance - _column_squares(white) + _column_squares(gap)
        return self.mean(white_values, white, gap), variance

    def simple_variance(self, cross: Array, prior_variance: float) -> Array:
        """That of simple kriging."""
        return prior_variance - _column_squares(self.whitener @ cross)

    def variance_of_gap(self, gap: Array) -> Array:
        """That of ``gap @ coefficients``, for rows of the drift's kept columns."""
        return _column_squares(self._to_basis @ gap.T)

    def drift_variance(self, cross: Array, drift: Array) -> Array:
        """What the doubt about the drift adds to the variance of simple kriging."""
        return _column_squares(self._to_basis @ drift[:, self.kept].T - self._border.T @ cross)

    def dual(self, values: Array) -> tuple[Array, Array]:
        """``a`` and ``b`` such that the estimates are ``cross.T @ a + drift[:, kept] @ b``."""
        return self._apply_precision(values), self.slopes(values)

    def slopes(self, values: Array) -> Array:
        """The coefficients of the drift's kept columns, by generalised least squares."""
        return self._to_basis.T @ (self._border.T @ values)

    @cached_property
    def _border(self) -> Array:
        """``H`` in the inverse kriging matrix ``Q = C⁻¹ − H Hᵀ``."""
        return self.whitener.T @ self.basis

    def _apply_precision(self, values: Array) -> Array:
        white = self.whitener @ values
        return self.whitener.T @ white - self._border @ (self.basis.T @ white)

    def leave_each_out(self, values: Array) -> tuple[Array, Array]:
        """Dubrule's closed form: the error is ``(Qr)ᵢ / Qᵢᵢ`` and its variance ``1 / Qᵢᵢ``."""
        plain = _column_squares(self.whitener)
        diagonal = plain - _column_squares(self._border.T)
        if (diagonal < 1e-12 * plain).any():
            raise _undetermined_drift()
        error = self._apply_precision(values) / diagonal[:, None]
        return values - error, 1 / diagonal - self.noise

    def leave_sets_out(
        self, values: Array, sets: sparse.csr_array, set_of_case: Array, site: Array
    ) -> tuple[Array, Array]:
        """The block form: errors ``Q_gg⁻¹ (Qr)_g`` with covariance ``Q_gg⁻¹``.

        A case with no sample left gets an infinite variance.
        """
        precision = lapack.dlauum(self.whitener, lower=True)[0]
        weighted = self._apply_precision(values)
        mean, variance = np.zeros((len(site), values.shape[1])), np.full(len(site), np.inf)
        sizes = np.diff(sets.indptr)
        sizes[np.setdiff1d(np.arange(len(sizes)), set_of_case)] = len(values)  # No case asks.
        for size in np.unique(sizes[sizes < len(values)]):
            alike = np.flatnonzero(sizes == size)
            for part in slices(len(alike), 2_000_000 // (size * (size + values.shape[1]))):
                batch = alike[part]
                members = sets.indices[sets.indptr[batch, None] + np.arange(size)]
                inverse = self._invert_blocks(precision, members)
                cases = np.flatnonzero(np.isin(set_of_case, batch))
                block, own = np.searchsorted(batch, set_of_case[cases]), site[cases]
                place = (members[block] == own[:, None]).argmax(axis=1)
                mean[cases] = values[own] - (inverse @ weighted[members])[block, place]
                variance[cases] = inverse[block, place, place] - self.noise[own]
        return mean, variance

    def _invert_blocks(self, precision: Array, members: Array) -> Array:
        rows, columns = members[:, :, None], members[:, None, :]
        plain = precision[np.maximum(rows, columns), np.minimum(rows, columns)]
        border = self._border[members]
        try:
            inverse = np.linalg.inv(plain - border @ border.transpose(0, 2, 1))
        except np.linalg.LinAlgError:
            raise _undetermined_drift() from None
        inflation = np.einsum("bii,bii->bi", inverse, plain)
        if not ((inflation > 0) & (inflation < 1e12)).all():
            raise _undetermined_drift()
        return inverse


def independent_columns(drift: Array) -> Array:
    """Indices of the columns that are no combination of earlier ones."""
    kept: list[int] = []
    basis = np.empty((len(drift), 0))
    for j, column in enumerate(drift.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(column):
            kept.append(j)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(kept, dtype=np.intp)


def whiten(factor: Array, values: Array) -> Array:
    return solve_triangular(factor, values, lower=True, check_finite=False)


def _column_squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->j", matrix, matrix)


def _undetermined_drift() -> ValueError:
    return ValueError(
        "With some samples left out, the rest cannot determine the drift. Use a lower degree, "
        "fewer covariates, smaller groups or a smaller buffer."
    )
