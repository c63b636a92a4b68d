"""The route of a drive along the user's streets."""
