"""Everything between a session file and an external simulator."""
