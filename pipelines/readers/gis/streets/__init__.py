"""Streets, water and place names, from an OpenStreetMap extract or any file of lines."""
