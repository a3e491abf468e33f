"""The default algorithm; docs/auto.md describes it."""
