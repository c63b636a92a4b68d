"""The workbench: the whole job in a browser. It edits campaign.toml, and calls the jobs."""
