"""How well the algorithms search. `python -m benchmarks --help` lists the commands."""
