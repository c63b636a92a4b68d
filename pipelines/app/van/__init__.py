"""The Van view: check the van and measure, with the live page inside the workbench."""
