"""Whether a model is identified, why not, and what would mend it."""

from semsyntax.identify.rank.verdict import identified_additions
from semsyntax.identify.report import Report, check_table

__all__ = ["Report", "check_table", "identified_additions"]
