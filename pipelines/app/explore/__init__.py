"""The Result view: a stored result as layers of a map, and each reading in detail."""
