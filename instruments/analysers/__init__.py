"""Spectrum analysers: one driver, and a declaration for each family."""

from instruments.analysers.driver import Analyser
from instruments.analysers.family import Family, load_families
from instruments.analysers.records import CrossCheck, Setup, Sweep

__all__ = ["Analyser", "CrossCheck", "Family", "Setup", "Sweep", "load_families"]
