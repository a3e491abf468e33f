"""Fits: problems that give residuals, the peers that take them, and how both are scored."""
