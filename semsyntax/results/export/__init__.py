"""Tables and fits as text for other programs: Markdown, LaTeX, CSV, JSON and HTML."""

from semsyntax.results.export.tables import export_table

__all__ = ["export_table"]
