"""Neighbour search, the dense and local solvers, and parallel chunking.

The engine takes clean float64 arrays with distinct, centred locations. All that it knows of a
variogram is a :class:`~skgeouq._engine.covariance.Covariance`.
"""
