"""One module for each command. `pipelines` exports their functions."""
