"""Fallback curves as observers use them: their tails, their scalings and Eddington's rate."""
