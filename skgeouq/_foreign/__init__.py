"""Dealing with inner estimators, which may be pipelines, searches or other libraries' models."""

from skgeouq._foreign.members import (
    fit_member,
    fit_on_rows,
    fit_with,
    fitted_variogram,
    leave_out,
    predict_distribution,
    simulate_errors,
    unwrap,
)
