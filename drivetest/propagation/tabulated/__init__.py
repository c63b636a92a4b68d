"""Models that other packages compute one path at a time, read here from tables filled on demand."""
