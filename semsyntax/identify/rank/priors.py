"""Whether the priors that a model states hold every direction that the likelihood leaves open."""

from dataclasses import replace

from semsyntax.identify.rank.layout import Contrast, Layout
from semsyntax.identify.rank.verdict import decide
from semsyntax.ir.distributions import DIFFERENCES
from semsyntax.ir.priors import near_rows, prior_class, stated_priors


def priors_identify(layout: Layout) -> bool:
    """Whatever has a prior counts as known: a parameter, a correlation of factors, or a difference between groups."""
    table = layout.table
    held = set(stated_priors(table))
    contrasts = []
    variances = {(row.group, row.lhs): row.index for row in table.rows if row.is_variance}
    for row in table.representatives():
        if row.index in held and prior_class(table, row) == "factor_correlations":
            free = [index for name in (row.lhs, row.rhs) if (index := variances[row.group, name]) >= 0]
            if free:  # a prior on the correlation says nothing of the factors' scales
                held.remove(row.index)
                contrasts.append(Contrast(((row.index, 2), *((index, -1) for index in free)), logarithmic=True))
    for name in sorted(DIFFERENCES.keys() & table.specification.annotations.priors.keys()):
        for first, *others in near_rows(table, name):
            contrasts += [Contrast(tuple((r.index, w) for r, w in ((first, 1), (row, -1)) if r.free)) for row in others]
    return bool(held or contrasts) and not decide(replace(layout, contrasts=contrasts), held).deficiency
