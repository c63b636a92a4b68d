"""Measuring: the drive cycle, the raw log and the live view."""
