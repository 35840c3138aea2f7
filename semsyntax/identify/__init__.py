"""Whether a model is identified, why not, and what would mend it."""

from semsyntax.identify.report import Report, check_table
from semsyntax.identify.verdict import identified_additions

__all__ = ["Report", "check_table", "identified_additions"]
