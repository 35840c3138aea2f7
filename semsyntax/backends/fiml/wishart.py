"""The Wishart likelihood: covariances divide by n - 1, and so do the test and the standard errors."""

from dataclasses import replace

from semsyntax.compiler.problem import Problem


def with_unbiased_covariances(problem: Problem) -> Problem:
    """They are taken from the rows, so that doing it twice changes nothing. Those of FIML stay, as in lavaan."""
    if not problem.sample.has_rows or problem.missing == "fiml":
        return problem
    groups = []
    for group in problem.sample.groups:
        centred = group.rows - group.mean
        groups.append(replace(group, covariance=group.weighted(centred).T @ centred / (group.size - 1)))
    return replace(problem, sample=replace(problem.sample, groups=tuple(groups)))
