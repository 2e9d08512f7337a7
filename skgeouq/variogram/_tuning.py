"""Setting part of a default variogram, so that the rest is still fitted."""

from typing import Any, Self

from skgeouq._utils import is_auto
from skgeouq.variogram._fit import AnyFamily, templates


def is_default(variogram: Any) -> bool:
    """Whether it is ``"auto"``, but for what ``set_params`` has since held."""
    return is_auto(variogram) or isinstance(variogram, AnyFamily)


class TunableVariogram:
    """Lets ``variogram__range`` and its kin be set where ``variogram`` is a name or ``None``."""

    def set_params(self, **params: Any) -> Self:
        variogram = params.get("variogram", getattr(self, "variogram", self))
        if any(key.startswith("variogram__") for key in params):
            if variogram is None or is_auto(variogram):
                params["variogram"] = AnyFamily("auto", "auto", "auto")
            elif isinstance(variogram, str | type):
                (params["variogram"],) = templates(variogram)
            elif not hasattr(variogram, "set_params"):
                raise ValueError(
                    "A parameter of the variogram cannot be set on several of them. Search over "
                    "'variogram' itself, with a list of models for each candidate."
                )
        return super().set_params(**params)  # type: ignore[misc]
