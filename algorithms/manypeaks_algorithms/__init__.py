"""Search algorithms on the unit cube. Pure computation: no I/O, clock or thread."""
