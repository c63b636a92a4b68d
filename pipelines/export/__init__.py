"""Readings and cells for QGIS, Google Earth and Excel."""
