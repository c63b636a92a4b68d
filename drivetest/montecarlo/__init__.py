"""Monte Carlo models."""
