"""Decides which evaluated points are optima, whichever algorithm chose them."""
