"""From collar, survey and interval tables to samples."""

from skgeouq.drillholes._composite import composite
from skgeouq.drillholes._desurvey import desurvey
from skgeouq.drillholes._result import Composites
from skgeouq.drillholes._tables import DatabaseError

__all__ = ["Composites", "DatabaseError", "composite", "desurvey"]
