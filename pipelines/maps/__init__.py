"""Prediction over an area, a tile at a time."""
