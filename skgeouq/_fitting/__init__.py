"""What estimators, resamplers and the simulator share: checked input and a fitted variogram."""
