"""Parts of a whole, as the logarithms of their ratios to one of them (Aitchison 1986)."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax

from skgeouq._utils import Array, listing, warn

_CLOSED = 0.01  # Sums whose median is this near the total, and some of which reach it, are closed.
_ROUNDING = 1e-9


class Composition(NamedTuple):
    """The components are the parts and, unless these make up the ``total``, the remainder.

    Each but the ``reference`` has a ratio. The remainder's stands in the reference's place.
    """

    total: float
    n_parts: int
    is_closed: bool
    reference: int

    @classmethod
    def of(cls, values: Array, is_limit: Array, total: float, names: Sequence[Any]) -> Self:
        if len(negative := np.flatnonzero((values < 0).any(axis=0)).tolist()):
            raise ValueError(
                f"With a total the variables are parts, and {listing(names[j] for j in negative)} "
                "has negative values. Correct them, or leave out the total."
            )
        sums = values.sum(axis=1)
        if np.isnan(sums).all():
            raise ValueError("With a total, some samples must have every part. Leave one out.")
        greatest = np.nansum(values, axis=1).max()
        is_reached = greatest >= total * (1 - _ROUNDING)
        is_closed = bool(is_reached and abs(np.nanmedian(sums) / total - 1) < _CLOSED)
        if is_closed and np.nanmax(np.abs(sums / total - 1)) > _ROUNDING:
            warn(
                f"The parts add up to between {np.nanmin(sums):.4g} and {np.nanmax(sums):.4g}, so "
                f"they are taken as the whole, and each sample is scaled to {total:g}."
            )
        if not is_closed and greatest > total * (1 + _ROUNDING):
            raise ValueError(
                f"The parts of a sample add up to {greatest:.6g}, which is over the total of "
                f"{total:g}. Check their units, or raise the total."
            )
        if is_closed and len(names) < 2:
            raise ValueError("One part that equals the total has no uncertainty.")
        draft = cls(total, len(names), is_closed, 0)
        components = draft._components(values, is_limit)
        # A ratio is known only where the reference is, and is as noisy as that.
        is_known = components > 0
        is_known[:, : len(names)] &= ~is_limit
        each = zip(components.T, is_known.T, strict=True)
        ranks = [(-known.sum(), np.log(c[known]).std() if known.any() else 0) for c, known in each]
        return draft._replace(reference=min(range(len(ranks)), key=ranks.__getitem__))

    def _components(self, values: Array, is_limit: Array) -> Array:
        if self.is_closed:
            return values
        remainder = self.total - np.where(is_limit, values / 2, values).sum(axis=1)
        return np.column_stack([values, remainder * (remainder > _ROUNDING * self.total)])

    @property
    def modelled(self) -> list[int]:
        """The component above each ratio's line."""
        others = [j for j in range(self.n_parts) if j != self.reference]
        if not self.is_closed and self.reference < self.n_parts:
            others.insert(self.reference, self.n_parts)
        return others

    def ratio_names(self, names: Sequence[Any]) -> list[str]:
        names = [*names, "remainder"]
        return [f"log({names[j]} / {names[self.reference]})" for j in self.modelled]

    def ratios(self, values: Array, bounds: Array) -> tuple[Array, Array]:
        """Their values (n, m) and bounds (n, m, 2). A zero is below the least value above it."""
        components = self._components(values, np.isneginf(bounds[..., 0]))
        exact = np.stack([components[:, self.n_parts :]] * 2, axis=-1)
        bounds, is_zero = np.concatenate([bounds, exact], axis=1), components == 0
        least = np.nanmin(np.where(components > 0, components, np.inf), axis=0)
        components = np.where(is_zero, least, components)
        bounds[is_zero] = np.column_stack([np.zeros(is_zero.sum()), components[is_zero]])
        under = components[:, [self.reference]]
        with np.errstate(divide="ignore"):
            logs = np.log(components / under), np.log(bounds.clip(0) / under[..., None])
        return logs[0][:, self.modelled], logs[1][:, self.modelled]

    def parts(self, ratios: Sequence[Array]) -> list[Array]:
        """The inverse, of arrays of any one shape."""
        logs = np.zeros((len(ratios) + 1, *ratios[0].shape))
        logs[self.modelled] = ratios
        return list(self.total * softmax(logs, axis=0)[: self.n_parts])
