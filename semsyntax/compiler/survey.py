"""What a survey design asks of the data and of the other options."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.compiler.choices import Choices
from semsyntax.compiler.estimators import CLUSTER_ERRORS, RESIDUAL_TESTS
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import FEATURES, Support
from semsyntax.data.design import with_clusters
from semsyntax.data.sample import Sample
from semsyntax.data.survey import with_units
from semsyntax.data.weights import with_weights
from semsyntax.errors import SpecificationError
from semsyntax.ir.annotations import Annotations
from semsyntax.syntax.vocabulary import DESIGN_OPTIONS

_IGNORING = ("standard", "expected", "observed")


def with_design(
    sample: Sample,
    frame: pd.DataFrame,
    weights: np.ndarray | None,
    annotations: Annotations,
    settings: Settings,
    support: Support,
) -> Sample:
    if annotations.cluster is not None:
        sample = with_clusters(sample, frame, annotations.cluster)
    if weights is not None:
        frequencies = settings.sampling_weights_type == "frequency"
        normalization = settings.sampling_weights_normalization or ("none" if frequencies else "group")
        sample = with_weights(sample, weights, str(annotations.weights), normalization, frequencies)
    if not support.design_based:
        return sample
    if annotations.has_units:
        sample = with_units(sample, frame, annotations.cluster, annotations.strata)
    if settings.se in _IGNORING:
        note = f'With se="{settings.se}" the standard errors ignore the design. Leave se out for design-based ones.'
        sample = replace(sample, notes=(*sample.notes, note))
    if sample.shares_units and (tests := [name for name in settings.tests if "_adf" in name]):
        raise SpecificationError(
            f"test={tests[0]!r} needs independent groups, and these share clusters or strata. Use a scaled test."
        )
    return sample


def refuse_against_design(annotations: Annotations, settings: Settings, choices: Choices | None = None) -> None:
    if settings.se in CLUSTER_ERRORS and not annotations.has_units:
        raise SpecificationError(f"se={settings.se!r} needs the clusters: add cluster= or `@cluster`.")
    if annotations.weights is None and settings.sampling_weights_type == "frequency":
        raise SpecificationError('sampling_weights_type="frequency" needs the weights: add sampling_weights=.')
    if not annotations.design:
        return
    refuse_moments(annotations, settings)
    design = FEATURES[next(iter(annotations.design))]
    if settings.sampling_weights_type == "frequency":
        if annotations.has_units or settings.resamples:
            other = "the bootstrap" if settings.resamples else "clusters or strata"
            raise SpecificationError(f'sampling_weights_type="frequency" cannot be combined with {other}.')
    elif normal := [name for name in settings.tests if name in RESIDUAL_TESTS and "_nt" in name]:
        raise SpecificationError(f"test={normal[0]!r} rests on normal theory, so it does not support {design}.")
    if settings.se == "robust_sem_nt":
        raise SpecificationError(f'se="robust_sem_nt" rests on normal theory, so it does not support {design}.')
    if settings.information == "empirical" or (choices is not None and choices.for_errors.kind == "first_order"):
        raise SpecificationError(
            f"The first-order (empirical) information, as of MLF, does not support {design}. Leave it out."
        )


def refuse_moments(annotations: Annotations, settings: Settings) -> None:
    if annotations.design and settings.sample_cov is not None:
        raise SpecificationError(f"{DESIGN_OPTIONS[next(iter(annotations.design))]} needs raw data, not sample_cov.")


def errors_name(problem: Problem, name: str) -> str:
    """lavaan's name for a kind of robust errors, where they rest on clusters."""
    if problem.table.specification.annotations.cluster is None:
        return name
    return {"sandwich": "robust.cluster", "robust.sem": "robust.cluster.sem"}.get(name, name)
