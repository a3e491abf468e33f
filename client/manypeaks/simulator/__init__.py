"""One trial of an external simulator: its inputs, its process, and reading what it printed."""
