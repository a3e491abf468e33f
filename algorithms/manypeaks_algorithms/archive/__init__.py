"""Finds the distinct optima among the evaluated points, whichever algorithm chose them."""
