"""What every layer shares."""

from skgeouq._utils.arrays import (
    Array,
    clustered_error,
    column_names,
    distinct_rows,
    grid_cells,
    is_gap,
    quantile_rank,
    ratio,
    slices,
    take,
    unmask,
    weighted_variance,
)
from skgeouq._utils.censoring import ProbabilityPlot, floored, plot_of_positive, read_censored
from skgeouq._utils.checks import (
    check_choice,
    check_count,
    check_finite,
    check_number,
    check_output_size,
    check_per_sample,
    check_weights,
    encode_groups,
    is_auto,
)
from skgeouq._utils.dates import holds_times, read_dated, spell_days, to_days
from skgeouq._utils.messages import (
    holding,
    holding_subject,
    in_domain,
    is_muted,
    listing,
    muted,
    number,
    recorded,
    require,
    table,
    warn,
)
from skgeouq._utils.stored import StoredEstimator
from skgeouq._utils.streams import Seed, draw_seed, stream
