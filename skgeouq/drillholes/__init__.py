"""From collar, survey and interval tables to samples."""

from skgeouq.drillholes._composite import composite
from skgeouq.drillholes._desurvey import desurvey

__all__ = ["composite", "desurvey"]
