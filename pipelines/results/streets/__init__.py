"""The drive on the streets: how much road was driven and covered, and which streets fail."""
