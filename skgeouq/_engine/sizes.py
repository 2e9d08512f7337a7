"""The numbers of sample locations at which one method gives way to another, with the reasons."""

# Kriging takes every sample up to here: its one dense solve takes a fraction of a second.
ALL_DATA_UP_TO = 2_000
# It still does on survey lines and drillholes, where no moving neighbourhood comes close, and in
# cokriging, which counts every variable's samples. The dense matrices then take 600 MB.
ALL_DATA_IF_UNEVEN = 5_000
# Up to here a dense solve is cheap enough to repeat: for each sweep over censored samples, each
# candidate of the default model, or each configuration of CFD.
DENSE_REPEATS_UP_TO = 1_000
# A field is drawn from a dense factor up to so many samples and targets; it takes about a second.
DENSE_FIELD_UP_TO = 5_000
# From so many cells of a grid, waves are quicker than a sparse factor.
SPECTRAL_FROM = 100_000
# The likelihood of a variogram is exact up to here, since a fit evaluates it hundreds of times.
EXACT_LIKELIHOOD_UP_TO = 500
# The default model is chosen anew in each fold up to here. Beyond, its choice flatters it by 2%.
REFIT_UP_TO = 500
# From here the default model predicts by patches, which is then cheaper than by all the samples.
PATCHES_FROM = 700
# In 3-D it does up to here on any layout: all the patches then take about two seconds.
PATCHES_UP_TO = 20_000
# Up to here realizations vary a fitted variogram, at one more kriging for each. Beyond, the totals
# of real fields were no better for it.
UNCERTAIN_VARIOGRAM_UP_TO = 100
# Samples within this share of the diagonal are at one place; it spans a line of 100 repeats.
ONE_PLACE = 2.0**-17
