"""Text <-> Model."""

from semsyntax.syntax.model import Model
from semsyntax.syntax.parser import parse, parse_distribution, parse_parameter_name
from semsyntax.syntax.printer import print_distribution, print_expression, print_name, print_statement, print_term

__all__ = [
    "Model",
    "parse",
    "parse_distribution",
    "parse_parameter_name",
    "print_distribution",
    "print_expression",
    "print_name",
    "print_statement",
    "print_term",
]
