"""The moves of `auto`. A new one is a subclass of `base.Move`, and a name in `all.MOVES`."""
