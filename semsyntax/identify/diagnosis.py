"""What the checker finds. Only the verdict is computed at once, since every fit waits for it."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from semsyntax.errors import SemsyntaxError
from semsyntax.identify.causes.definitions import judge_definitions
from semsyntax.identify.causes.fragility import fragility_warnings
from semsyntax.identify.causes.search import Cause, find_causes
from semsyntax.identify.causes.singularity import singularity_warnings
from semsyntax.identify.causes.witness import Witness, find_witness
from semsyntax.identify.rank.exact import Elimination
from semsyntax.identify.rank.layout import Unobserved, lay_out
from semsyntax.identify.rank.priors import priors_identify
from semsyntax.identify.rank.verdict import decide
from semsyntax.identify.repairs.suggestions import Suggestion, suggest
from semsyntax.identify.rules import apply_rules
from semsyntax.identify.rules.reilly import ReillySystem
from semsyntax.identify.rules.rule import DoesNotApply, Rules, Scope
from semsyntax.identify.structure import Structure
from semsyntax.ir.frame import with_levels
from semsyntax.ir.table import ParameterTable

if TYPE_CHECKING:
    pass


class Diagnosis:
    """The findings of a `Report`, without its text and its picture."""

    def __init__(self, table: ParameterTable, unobserved: Unobserved | None = None) -> None:
        self._table, self.model = table, table.specification.model
        self._unobserved = unobserved and [tuple(pairs) for pairs in unobserved]
        self._layout = lay_out(table, self._unobserved)
        self._verdict = decide(self._layout)
        self.deficiency = self._verdict.deficiency
        self.identified = not self.deficiency
        self.exact = isinstance(self._verdict, Elimination)

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self._layout, self._verdict)

    @cached_property
    def _causes(self) -> list[Cause]:
        return [] if self.identified else find_causes(self._structure)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The free rows: `lhs op rhs group identified`, and `level` in a two-level model."""
        moving, rows = self._verdict.moving, [row for row in self._table.rows if row.free]
        records = [(r.lhs, r.op, r.rhs, r.group, not moving[r.index]) for r in rows]
        frame = pd.DataFrame(records, columns=["lhs", "op", "rhs", "group", "identified"])
        return with_levels(frame.astype({"identified": bool}), self._table, rows)

    @cached_property
    def definitions(self) -> pd.DataFrame:
        """The `:=` parameters: `name identified exact`. A product can be identified while its parts are not."""
        frame = pd.DataFrame(judge_definitions(self._structure), columns=["name", "identified", "exact"])
        return frame.astype({"identified": bool, "exact": bool})

    @cached_property
    def rules(self) -> Rules:
        """A list of the classical rules, each with `name applies verdict scope reason conditions`."""
        return apply_rules(self._structure)

    @property
    def scope(self) -> Scope | None:
        """How far the proof goes: "global" (up to the signs of factors) or "local". None if there is none."""
        if not self.identified:
            return None
        return "global" if any(rule.scope == "global" for rule in self.rules) else "local"

    @cached_property
    def identified_by_priors(self) -> bool:
        """True if the likelihood leaves directions open, but the model states a prior along each of them."""
        stated = self._table.specification.has_priors and not self._table.two_level
        return not self.identified and stated and priors_identify(self._layout)

    @cached_property
    def suggestions(self) -> list[Suggestion]:
        """A few repairs, the most conventional first. Each `.model` passes the check under the same options."""
        return [] if self.identified else suggest(self._structure, self._unobserved)

    @cached_property
    def warnings(self) -> list[str]:
        """The values on which an identified model hangs."""
        if not self.identified:
            return []
        return [*singularity_warnings(self._structure), *fragility_warnings(self._structure)]

    def witness(self) -> Witness:
        """Two admissible, clearly different sets of values that imply the same moments.

        Examples
        --------
        >>> import semsyntax as ss
        >>> report = ss.check("f =~ x1 + x2")
        >>> first, second = report.witness()
        >>> first["value"].equals(second["value"])
        False
        """
        if self.identified:
            raise SemsyntaxError("The model is identified, so there is no witness against it.")
        return find_witness(self._structure)

    def reilly_matrix(self) -> pd.DataFrame:
        """The matrix R of Reilly's rank rule: how often each parameter is a factor of each usable moment.

        Examples
        --------
        >>> import semsyntax as ss
        >>> matrix = ss.check("f =~ x1 + x2 + x3").reilly_matrix()
        >>> matrix.shape
        (3, 3)
        """
        try:
            return ReillySystem(self._structure).frame()
        except DoesNotApply as reason:
            raise SemsyntaxError(f"Reilly's rank rule does not apply. {reason}") from None
