"""Arithmetic and comparisons over named numbers and columns.

The text is parsed and checked once, into a tree that can only call the functions in `functions`.
All numbers are floats, and there are no loops. So the work is at most one pass over the data for
each character of the text, and the memory a few columns for each level of brackets.
"""

from manypeaks_algorithms.space.expressions.parser import MAX_DEPTH, parse, parse_rule
from manypeaks_algorithms.space.expressions.tokens import MAX_LENGTH, names_in
from manypeaks_algorithms.space.expressions.tree import Comparison, Expression, Rule

__all__ = [
    "MAX_DEPTH",
    "MAX_LENGTH",
    "Comparison",
    "Expression",
    "Rule",
    "names_in",
    "parse",
    "parse_rule",
]
