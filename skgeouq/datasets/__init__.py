"""Synthetic fields, and public data that are fetched on demand."""

from skgeouq.datasets._public import fetch_cluster, fetch_oilsands, fetch_true
from skgeouq.datasets._synthetic import make_field

__all__ = ["fetch_cluster", "fetch_oilsands", "fetch_true", "make_field"]
