"""Sessions in service: their turns, their commits, and which of them are in memory."""
