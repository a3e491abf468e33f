"""Reads earlier runs from CSV, JSON Lines and xlsx files, as people really save them."""
