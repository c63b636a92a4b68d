"""Routes along streets, for the drive of SM.1875 §3.2.1. The methods are ours."""
