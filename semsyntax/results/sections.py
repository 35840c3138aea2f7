"""The parts of a summary that stand above the parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.data.levels import reference_levels
from semsyntax.data.weights import effective_count
from semsyntax.errors import listed
from semsyntax.numerics.solution import Solution
from semsyntax.results.measures.scaled import TestLine


@dataclass(frozen=True)
class Section:
    """Each line is a label followed by its cells, which stand under `headings` if there are any."""

    title: str
    lines: list[tuple[str, ...]]
    headings: tuple[str, ...] = ()


def number(value: float) -> str:
    return "NA" if math.isnan(value) else f"{value:.3f}".replace("-0.000", "0.000")


def _cell(name: str, value: float) -> str:
    return f"{value:.0f}" if "df" in name.split("_") and float(value).is_integer() else number(value)


def overview(problem: Problem, solution: Solution, missing: str = "") -> Section:
    """`missing` says what became of incomplete rows, if not in the word of the option."""
    sample = problem.sample
    lines: list[tuple[str, ...]] = [
        ("Estimator", solution.estimator),
        ("Number of model parameters", str(solution.n_parameters - problem.table.n_nuisance)),
        ("Number of observations", str(sample.n)),
    ]
    if problem.settings.rotation is not None:
        lines.insert(1, ("Rotation", problem.settings.rotation))
    if len(sample.groups) > 1:
        lines += [(f"  {group.label}", str(group.n)) for group in sample.groups]
    if sample.index is not None and len(sample.index) > sample.n:
        lines.append(("Number of rows dropped", str(len(sample.index) - sample.n)))
    if sample.has_design:
        lines += _design_lines(problem)
    if sample.has_gaps:
        lines.append(("Missing data", missing or problem.settings.missing or problem.missing))
    if not sample.complete:
        lines.append(("Number of missing patterns", str(sum(len(g.patterns.observed) for g in sample.groups))))
        normal = problem.table.specification.annotations.family.name == "normal"
        if problem.settings.missing is None and problem.settings.mimic is None and normal and not missing:
            kept = sum(int(g.patterns.counts[~g.patterns.observed.all(axis=1)].sum()) for g in sample.groups)
            lines.append(("Number of incomplete rows kept", str(kept)))
            lines.append(('  lavaan would drop them; missing="listwise" gives its figures.',))
    for column, dtype in sample.nominal.items():
        lines.append((f"Reference level of {column}", listed(reference_levels(column, dtype, sample.names), 3)))
    return Section("", lines)


def _design_lines(problem: Problem) -> Iterator[tuple[str, ...]]:
    sample, design = problem.sample, problem.table.specification.annotations
    units = [group.units for group in sample.groups if group.units is not None][: 1 if sample.shares_units else None]
    if design.cluster is not None:
        yield f"Number of clusters [{design.cluster}]", str(count := sum(len(own.strata) for own in units))
        if len(units) > 1:
            yield from ((f"  {group.label}", str(len(own.strata))) for group, own in zip(sample.groups, units))
        pairs = (zip(g.units.of_rows, g.clusters) for g in sample.groups if g.units and g.clusters is not None)
        if count > len(sample.cluster_labels) and len(set(chain(*pairs))) > len(sample.cluster_labels):
            yield ("  Their codes repeat, and are taken within each stratum.",)
    if design.strata is not None:
        yield f"Number of strata [{design.strata}]", str(units[0].strata.max() + 1)
    if design.weights is not None:
        weights = np.concatenate([group.weighted(np.ones(group.n)) for group in sample.groups])
        yield "Frequency weights" if sample.groups[0].frequencies else "Sampling weights", design.weights
        yield "  Sum", f"{sample.size:.10g}"
        yield "  Least and greatest", f"{weights.min():.3g}, {weights.max():.3g}"
        if not sample.groups[0].frequencies:
            yield "  Effective number of rows (Kish)", f"{effective_count(weights):.0f}"


def inference_section(solution: Solution) -> Section:
    lines: list[tuple[str, ...]] = [("Standard errors", solution.se), ("Information", solution.information)]
    return Section("Parameter Estimates", [line for line in lines if line[1]])


def further_test_section(name: str, line: TestLine) -> Section:
    labels = ("Test statistic", "Degrees of freedom", "P-value (Chi-square)", "Scaling correction factor")
    cells = zip((*labels, "Shift parameter"), line._fields, line)
    lines: list[tuple[str, ...]] = [(label, _cell(field, v)) for label, field, v in cells if not math.isnan(v)]
    return Section(f"Model Test ({name.replace('_', '.')})", lines)


_MEASURES = {
    "Model Test User Model": {
        "chisq": "Test statistic",
        "df": "Degrees of freedom",
        "pvalue": "P-value (Chi-square)",
        "pvalue_bollen_stine": "P-value (Bollen-Stine bootstrap)",
        "chisq_scaling_factor": "Scaling correction factor",
    },
    "Model Test Baseline Model": {
        "baseline_chisq": "Test statistic",
        "baseline_df": "Degrees of freedom",
        "baseline_pvalue": "P-value",
        "baseline_chisq_scaling_factor": "Scaling correction factor",
    },
    "User Model versus Baseline Model": {"cfi": "Comparative Fit Index (CFI)", "tli": "Tucker-Lewis Index (TLI)"},
    "Loglikelihood and Information Criteria": {
        "logl": "Loglikelihood user model (H0)",
        "unrestricted_logl": "Loglikelihood unrestricted model (H1)",
        "aic": "Akaike (AIC)",
        "bic": "Bayesian (BIC)",
        "bic2": "Sample-size adjusted Bayesian (SABIC)",
    },
    "Root Mean Square Error of Approximation": {
        "rmsea": "RMSEA",
        "rmsea_ci_lower": "90 Percent confidence interval - lower",
        "rmsea_ci_upper": "90 Percent confidence interval - upper",
        "rmsea_pvalue": "P-value H_0: RMSEA <= 0.050",
        "rmsea_notclose_pvalue": "P-value H_0: RMSEA >= 0.080",
    },
    "Standardized Root Mean Square Residual": {
        "srmr": "SRMR",
        "srmr_within": "SRMR (within)",
        "srmr_between": "SRMR (between)",
    },
}
_VARIANTS = {"": "Standard", "_scaled": "Scaled", "_robust": "Robust"}


def measure_sections(measures: Mapping[str, float], everything: bool) -> list[Section]:
    """Those of the usual measures that a fit has, with their scaled and robust forms beside them."""
    sections = []
    for title, labels in list(_MEASURES.items())[: None if everything else 1]:
        variants = [suffix for suffix in _VARIANTS if any(name + suffix in measures for name in labels)]
        lines: list[tuple[str, ...]] = []
        for name, label in labels.items():
            cells = [_cell(name, measures[name + suffix]) if name + suffix in measures else "" for suffix in variants]
            if any(cells):
                lines.append((label, *(cells[::-1] if name.endswith("scaling_factor") else cells)))
        if lines:
            sections.append(Section(title, lines, tuple(_VARIANTS[s] for s in variants) if len(variants) > 1 else ()))
    return sections
