"""Interference studies: from a study file to its figures and its report."""
