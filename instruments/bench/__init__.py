"""The simulated van. Nothing that it produces is a measurement."""
