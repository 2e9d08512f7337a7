"""The jobs of the command line, from Python: assess, predict, simulate and plan.

Each gives a result that prints as the command's text, converts to its JSON or to a data frame, and
shows as its report in a notebook.
"""

from skgeouq.workflow._assess import assess, assess_models
from skgeouq.workflow._assessed import AssessResult
from skgeouq.workflow._categories import category_numbers
from skgeouq.workflow._checks import check_clustering
from skgeouq.workflow._data import (
    Dataset,
    Ground,
    Locations,
    beside,
    box_of,
    default_cell_size,
    sampled_ground,
)
from skgeouq.workflow._limits import (
    MAX_PREDICTED,
    MAX_SIMULATED,
    MAX_TABLE_VALUES,
    check_draws,
    check_limit,
)
from skgeouq.workflow._model import Model
from skgeouq.workflow._plan import Candidates, PlanResult, plan
from skgeouq.workflow._predict import PredictResult, predict
from skgeouq.workflow._realizations import (
    POINTS_AN_AXIS,
    QUANTILES,
    REALIZATIONS,
    WITHIN,
    Drawing,
    Statistics,
)
from skgeouq.workflow._recipe import Models, Recipe
from skgeouq.workflow._result import Finding, Result, told
from skgeouq.workflow._simulate import simulate
from skgeouq.workflow._simulated import SimulateResult
from skgeouq.workflow._text import (
    as_json,
    describe_variogram,
    paragraphs,
    showing_stages,
    spread,
    spread_rows,
    stage,
    wrap,
)
from skgeouq.workflow._zones import in_polygons, read_zones

__all__ = [
    "AssessResult",
    "Finding",
    "PlanResult",
    "PredictResult",
    "Result",
    "SimulateResult",
    "assess",
    "plan",
    "predict",
    "simulate",
]
