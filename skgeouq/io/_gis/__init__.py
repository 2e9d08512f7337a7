"""Layers, outlines and rasters, read and written."""
