"""The location map of samples."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from numpy.typing import ArrayLike

from skgeouq._inputs import Columns
from skgeouq._utils import Array
from skgeouq.plotting._base import Axes, Display, check_values, name_of
from skgeouq.plotting._plan import Plan, read_locations


@dataclass(eq=False)
class LocationDisplay(Display):
    """Samples, coloured by value.

    Samples in 3-D are shown in plan, each vertical hole by its mean, and samples in 1-D as a
    profile. Where the values have a long tail, the colours end at its last 2%.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_dims)
    y : ndarray of shape (n_samples,)
    coord_names : sequence of str, default=("x", "y", "z")
    value_name : str, default="Value"

    Examples
    --------
    >>> X = [[0, 0], [3, 1], [1, 4]]
    >>> display = LocationDisplay.from_data(X, [2, 7, 5], coord_names=["East", "North"])
    >>> display.ax_.get_xlabel()
    'East'
    """

    X: Array
    y: Array
    _: KW_ONLY
    coord_names: Sequence[str] = ("x", "y", "z")
    value_name: str = "Value"

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: ArrayLike,
        *,
        coords: Columns = None,
        coord_names: Sequence[str] | None = None,
        value_name: str | None = None,
        ax: Axes = None,
    ) -> Self:
        """Draw samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        coords : sequence of int or str, optional
            The coordinate columns; by default all.
        coord_names : sequence of str, optional
        value_name : str, optional
            By default the names in a data frame ``X`` and a series ``y``.
        ax : matplotlib Axes, optional

        Returns
        -------
        LocationDisplay
        """
        points, names = read_locations(X, coords, coord_names)
        values = check_values(y, "y", len(points))
        return cls(points, values, coord_names=names, value_name=name_of(y, value_name)).plot(ax)

    def _draw(self, ax: Axes) -> Any:
        plan = Plan.of(self.X, self.y, self.coord_names, self.value_name)
        return plan.profile(ax, ".") if len(plan.columns) == 1 else plan.scatter(ax, "viridis")
