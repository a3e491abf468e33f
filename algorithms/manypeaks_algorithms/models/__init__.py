"""Pure functions of evaluated points: neighbours, the grain, models, and steps on them."""
