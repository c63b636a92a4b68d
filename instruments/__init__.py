"""What the van holds. It knows nothing of campaigns, and has no public API."""
