"""For noisy problems: repeats the best point of each basin, and reports the mean."""
