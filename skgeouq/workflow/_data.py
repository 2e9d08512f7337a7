"""The samples of a job, with the names and the places by which its report shows them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from skgeouq._utils import Array, listing, number, spell_days, take
from skgeouq.grid import on_sphere
from skgeouq.workflow._locations import Locations

_BY_ROW = "y", "weights", "groups", "censored", "noise"


@dataclass(frozen=True)
class Dataset:
    """The values ``y`` at some ``places``, which have the columns that the other fields name.

    ``censored`` has bounds on the values, and ``secondary_bounds`` on those of
    other variables. ``with_gaps`` also has the rows at which only a
    secondary variable is measured. ``layer`` flattens the coordinates for the models, and
    ``table`` is the user's own ``X``.
    """

    places: Locations
    y: Array
    name: str = "value"
    covariates: tuple = ()
    secondary: tuple = ()
    by: Any = None
    weights: Array | None = None
    groups: Array | None = None
    censored: Array | None = None
    noise: Array | None = None
    secondary_bounds: Mapping[Any, Array] = field(default_factory=dict)
    with_gaps: "Dataset | None" = None
    layer: Any = None
    table: Any = None
    source: str | None = None
    cell_size: float | None = None  # Of the declustering.
    n_missing: int = 0
    n_trimmed: int = 0

    def measured(self) -> "Dataset":
        """Without the rows that lack the value."""
        is_known = self.y == self.y
        return self if is_known.all() else replace(self.where(is_known), with_gaps=self)

    def where(self, kept: Array) -> "Dataset":
        rows = np.flatnonzero(kept)
        each = ((name, vars(self)[name]) for name in (*_BY_ROW, "table"))
        changes: dict[str, Any] = {name: take(a, rows) for name, a in each if a is not None}
        changes["secondary_bounds"] = {k: b[rows] for k, b in self.secondary_bounds.items()}
        return replace(self, places=self.places.where(rows), with_gaps=None, **changes)

    def of_secondary(self, name: Any) -> "Dataset":
        """With that secondary variable as the value, and the value in its place."""
        whole = self.with_gaps or self
        others = {**whole.places.others, self.name: whole.y}
        return replace(
            whole,
            places=replace(whole.places, others=others),
            y=others[name].astype(float),
            name=str(name),
            secondary=tuple(self.name if other == name else other for other in self.secondary),
            censored=whole.secondary_bounds.get(name),
            noise=None,
            table=None,
        ).measured()

    def outputs(self, names: Sequence[Any]) -> tuple[Array, dict[str, Any]]:
        """``y`` with a column for each secondary variable of these names, and ``metadata``."""
        y = np.column_stack([self.y, *(self.places.others[name] for name in names)])
        bounds, noise = np.stack([y, y], axis=-1), np.zeros(y.shape)
        for j, own in enumerate([self.censored, *map(self.secondary_bounds.get, names)]):
            if own is not None:
                bounds[:, j] = own
        noise[:, 0] = 0 if self.noise is None else self.noise
        return y, self.metadata | {"censored": bounds, "noise": noise}

    def in_lengths(self, coords: Array) -> Array:
        """Coordinates between which the models measure distances."""
        if self.layer is not None:
            return self.layer.transform(coords)
        return on_sphere(coords) if self.places.lonlat else coords

    @cached_property
    def X(self) -> Array:
        return self.in_lengths(self.places.coords)

    @property
    def in_space(self) -> Array:
        """``X`` without dates: no cube has days on one side and metres on another."""
        return self.X[:, :-1] if self.places.dates and self.X.shape[1] > 1 else self.X

    @property
    def labels(self) -> Array | None:
        return None if self.by is None else self.places.others[self.by]

    @property
    def is_categorical(self) -> bool:
        return self.y.dtype.kind != "f"

    @property
    def metadata(self) -> dict[str, Any]:
        """The other arguments of ``fit``."""
        given = {
            "sample_weight": self.weights,
            "groups": self.groups,
            "censored": self.censored,
            "noise": self.noise,
        }
        return {name: value for name, value in given.items() if value is not None}

    def labels_most_of(self, targets: Locations) -> bool:
        """Whether most have a domain, so that a sample which stands in for them keeps its own."""
        return targets.count_unknown(self.by) < len(targets) / 2

    def unknown_domains(self, targets: Locations) -> str:
        if self.by is None or not (count := targets.count_unknown(self.by)):
            return ""
        return f"At {count:,} of the targets {self.by} is not given, so it is uncertain there too."

    def summary(self) -> str:
        origin = f" from {self.source}" if self.source else ""
        remarks = [f"{len(self.y):,} samples of {self.name}{origin}"]
        if dates := self.places.dates:
            first, last = spell_days(np.sort(self.places.coords[:, -1])[[0, -1]], dates)
            remarks.append(f"dated {first} to {last}")
        if self.censored is not None:
            remarks.append(f"{self.counts()['n_censored']:,} of them censored")
        if self.cell_size:
            remarks.append(f"declustered in cells of {number(self.cell_size)}")
        if others := self.covariates + self.secondary:
            remarks.append(f"with {listing(others)}")
        if self.labels is not None:
            remarks.append(f"in {len(set(self.labels))} domains of {self.by}")
        return f"{', '.join(remarks)}."

    def counts(self) -> dict[str, Any]:
        return {
            "n_samples": len(self.y),
            "n_missing": self.n_missing,
            "n_trimmed": self.n_trimmed,
            "n_censored": 0 if self.censored is None else np.less(*self.censored.T).sum(),
            "n_gaps": sum(map(self.places.count_unknown, self.covariates)),
        }
