"""Spectra that analysers and software radios export, and the drives that they make."""
