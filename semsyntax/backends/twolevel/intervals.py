"""Intervals for the variances of level 2, whose estimates are skewed since they rest on few units.

Such an estimate is a mean square of the clusters less the noise in it. The mean square of J clusters is its standard
error times sqrt(J / 2), and the interval is symmetric in its logarithm. So the estimate itself may be zero or negative.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from semsyntax.ir.table import ParameterTable
from semsyntax.results.estimates import Columns


def with_skewed_variances(columns: Columns, table: ParameterTable, clusters: Sequence[int], level: float) -> Columns:
    """`clusters` is each group's number. A variance that is held equal to another kind of parameter is left alone."""
    others = {row.index for row in table.rows if not (row.is_variance and row.level == 2)}
    numbers = [number for number, row in enumerate(table.rows) if row.free and row.index not in others]
    units: Counter[int] = Counter()
    for row in (table.rows[number] for number in numbers):
        units[row.index] += clusters[row.group - 1]
    root = np.sqrt([units[table.rows[number].index] / 2 for number in numbers])
    for name, sign in (("ci_lower", -1), ("ci_upper", 1)):
        change = np.expm1(sign * ndtri((1 + level) / 2) / root)
        columns[name][numbers] = columns["est"][numbers] + columns["se"][numbers] * root * change
    return columns
