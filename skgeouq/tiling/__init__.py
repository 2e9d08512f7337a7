"""Prediction and simulation on grids too large to hold, tile by tile, on one machine or many."""

from skgeouq.tiling._job import predict_grid, simulate_grid

__all__ = ["predict_grid", "simulate_grid"]
