"""Where to sample next, and how many more samples it takes."""

from skgeouq.planning._picks import SamplingPlan, next_samples, spread
from skgeouq.planning._spacing import SpacingStudy, spacing_study

__all__ = ["SamplingPlan", "SpacingStudy", "next_samples", "spacing_study"]
