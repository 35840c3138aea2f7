"""Text <-> Model."""

from semsyntax.syntax.formatter import format_model
from semsyntax.syntax.lavaan import LavaanCall, to_lavaan
from semsyntax.syntax.model import Model
from semsyntax.syntax.parser import parse, parse_distribution, parse_parameter_name
from semsyntax.syntax.printer import print_distribution, print_expression, print_name, print_statement, print_term

__all__ = [
    "LavaanCall",
    "Model",
    "format_model",
    "parse",
    "parse_distribution",
    "parse_parameter_name",
    "print_distribution",
    "print_expression",
    "print_name",
    "print_statement",
    "print_term",
    "to_lavaan",
]
