"""The compiled steps that P.1812 has in common with P.452. Importing a module here needs numba.

Distances are in km, heights in m, frequencies in GHz and path angles in mrad. Short names are the
Recommendations' own symbols.
"""
