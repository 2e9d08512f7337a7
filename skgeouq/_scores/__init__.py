"""The one way from samples to Gaussian data, for estimators, resamplers and simulators alike."""

from skgeouq._scores.histogram import despike, score_bounds, score_noise, uncensored_histogram
from skgeouq._scores.latent import LATENT_NEIGHBORS, Latent, fit_latent, truncated_moments
from skgeouq._scores.sites import SiteScores, score_sites
