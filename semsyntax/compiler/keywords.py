"""The options as users see them: each one's type and meaning, for type checkers, editors and `help()`.

A public function takes them as `**options: Unpack[...]`. Their defaults are those of `ModelOptions` and `Settings`.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal, TypedDict, TypeVar, get_args, get_origin

from semsyntax.compiler.settings import Bounds, Estimator, Missing, Normalization, Settings, WeightType
from semsyntax.ir.options import EffectCoding, Mimic, ModelOptions, Parameterization, Preset
from semsyntax.syntax.vocabulary import EQUAL_WORDS, MARGINS

Function = TypeVar("Function", bound=Callable[..., Any])
StandardErrors = Literal[
    "standard", "robust", "robust_sem", "robust.sem", "robust_huber_white", "robust.huber.white", "sandwich",
    "robust_sem_nt", "robust.sem.nt", "first_order", "first.order", "bootstrap", "boot", "none",
    "robust_cluster", "robust.cluster", "robust_cluster_sem", "robust.cluster.sem",
]  # fmt: skip
Test = Literal[
    "standard", "satorra_bentler", "satorra.bentler", "scaled_shifted", "scaled.shifted", "mean_var_adjusted",
    "mean.var.adjusted", "yuan_bentler", "yuan.bentler", "yuan_bentler_mplus", "yuan.bentler.mplus",
    "browne_residual_adf", "browne.residual.adf", "browne_residual_nt", "browne.residual.nt",
    "browne_residual_adf_model", "browne.residual.adf.model", "browne_residual_nt_model", "browne.residual.nt.model",
    "bollen_stine", "bollen.stine", "bootstrap", "none",
]  # fmt: skip
Information = Literal["expected", "observed", "first_order", "first.order", "empirical", "central_difference"]
Moments = Literal["structured", "unstructured"]
Curvature = Literal["hessian", "h1"]
Rotations = Literal[
    Literal["geomin", "oblimin", "quartimin", "varimax", "quartimax", "orthomax", "promax", "bigeomin", "biquartimin"],
    Literal["cf", "cf.quartimax", "cf.varimax", "cf.equamax", "cf.parsimax", "cf.facparsim"],
    Literal["cf-quartimax", "cf-varimax", "cf-equamax", "cf-parsimax", "cf-facparsim"],
    Literal["target", "pst", "target.strict", "none"],
]


class ModelKeywords(TypedDict, total=False):
    preset: Annotated[Preset, 'How the switches auto_* and int_* stand by default. "lavaan" has them all off.']
    std_lv: Annotated[bool, "Fix each factor's (residual) variance at 1, not its first loading."]
    orthogonal: Annotated[bool, "Fix the factors' covariances at 0, unless the text writes them."]
    meanstructure: Annotated[bool | None, "Model the means. By default, wherever the model or the data need it."]
    fixed_x: Annotated[
        bool, "Take the moments of observed predictors from the sample. Off for least squares on continuous data."
    ]
    conditional_x: Annotated[bool | None, "Fit the moments given the predictors. By default only for ordinal data."]
    baseline_conditional_x_free_slopes: Annotated[bool | None, "Whether such a fit's baseline has slopes (it has)."]
    ordered: Annotated[bool | Iterable[str] | None, "The ordinal variables, or True for all but the predictors."]
    parameterization: Annotated[Parameterization, "Whether ordinal variables have unit total or residual variance."]
    group: Annotated[str | None, "The column that says which group a row is in."]
    group_label: Annotated[Iterable[Any] | None, "The groups to fit, in order. By default all, as they first appear."]
    group_equal: Annotated[Iterable[str] | None, f"What is equal across groups: any of {', '.join(EQUAL_WORDS)}."]
    group_partial: Annotated[Iterable[str] | None, 'The parameters that group_equal leaves free, as in ["f =~ x2"].']
    margins: Annotated[
        str | Mapping[str, str] | None, f"For a copula model, of all items or by item: {', '.join(MARGINS)}."
    ]
    family: Annotated[str | None, 'Heavy tails: "t", "slash" or "contaminated", or with arguments, as in "t(4)".']
    priors: Annotated[Mapping[str, str] | None, 'By class of parameter, as in {"loadings": "normal(0, 1)"}.']
    mimic: Annotated[Mimic | None, "Take the defaults and conventions of lavaan 0.7-2, or those it has for the others."]
    auto_var: Annotated[bool | None, "Free the (residual) variances. If off, those that the text leaves out are 0."]
    auto_fix_first: Annotated[bool | None, "Fix each factor's first loading at 1."]
    auto_fix_single: Annotated[bool | None, "Fix the residual variance of a factor's only indicator at 0."]
    auto_cov_lv_x: Annotated[bool | None, "Let the exogenous factors covary."]
    auto_cov_x: Annotated[bool | None, "Let the exogenous factors covary, also with the observed predictors."]
    auto_cov_y: Annotated[bool | None, "Let the residuals of outcomes that predict nothing covary."]
    auto_th: Annotated[bool | None, "Free the thresholds. If off, they are estimated all the same, with a warning."]
    auto_delta: Annotated[bool | None, "Free the later groups' scales (~*~) where thresholds are equal."]
    auto_efa: Annotated[bool | None, "Identify and rotate `efa()` blocks. If off, they are ordinary factors."]
    int_ov_free: Annotated[bool | None, "Free the intercepts of observed variables. If off, they are 0."]
    int_lv_free: Annotated[bool | None, "Free the means and intercepts of factors. If off, they are 0."]
    orthogonal_x: Annotated[bool, "As orthogonal, for the exogenous factors only."]
    orthogonal_y: Annotated[bool, "As orthogonal, for the factors that are outcomes only."]
    effect_coding: Annotated[
        bool | EffectCoding | Iterable[EffectCoding] | None,
        "Make each factor's loadings average 1, its indicators' intercepts average 0, or with True both.",
    ]
    marker_int_zero: Annotated[bool, "Fix the intercept of each factor's marker at 0, and free the factors' means."]
    constraints: Annotated[str | Iterable[str] | None, "More lines for the model, with ==, <, > or :=."]
    cluster: Annotated[str | None, "The column that says which cluster, such as a school, a row is in."]
    sampling_weights: Annotated[str | None, "The column of the rows' sampling weights."]
    strata: Annotated[str | None, "The column that says which stratum a row was drawn from."]


class EstimationKeywords(TypedDict, total=False):
    check: Annotated[bool, "False fits a model that is not identified."]
    estimator: Annotated[Estimator | None, 'By default "ML", or "WLSMV" for ordinal variables.']
    missing: Annotated[Missing | None, "What becomes of incomplete rows. By default they are kept, where possible."]
    likelihood: Annotated[Literal["normal", "wishart"] | None, 'For ML: "wishart" has n - 1 in the place of n.']
    information: Annotated[
        Information | Iterable[Information] | None,
        "What the standard errors and the scaled tests rest on, or a list of one for each. The last two are for "
        "families.",
    ]
    h1_information: Annotated[
        Moments | Iterable[Moments] | None, "Take the information at the model's moments (default) or the sample's."
    ]
    observed_information: Annotated[
        Curvature | Iterable[Curvature] | None, "The Hessian, or the saturated model's carried to the parameters."
    ]
    se: Annotated[StandardErrors | None, "The kind of standard errors. By default the estimator's own."]
    test: Annotated[Test | Iterable[Test] | None, "Tests of the model beside the estimator's own. See `fit.tests()`."]
    algorithm: Annotated[Literal["newton", "em", "ordinary_em"] | None, "For normal ML. By default the faster one."]
    max_iterations: Annotated[int | None, "The limit on the optimizer's iterations."]
    std_ov: Annotated[bool | None, "Standardize the continuous variables within groups, but for fixed predictors."]
    bounds: Annotated[Bounds | bool | None, 'Bounds from the sample\'s variances. "pos.var" keeps variances positive.']
    start: Annotated[Any, 'Starting values: a fit, a table such as `estimates()` gives, a dict by name, or "simple".']
    do_fit: Annotated[bool | None, "False stops at the starting values."]
    bad_marker_crit: Annotated[
        float | None, "Replace a marker whose item-rest correlation is below this. By default 0, or 0.1 under mimic."
    ]
    sampling_weights_normalization: Annotated[
        Normalization | None, "Scale the weights to the number of rows in each group (default), in total, or not."
    ]
    sampling_weights_type: Annotated[WeightType | None, '"frequency" takes a weight to count identical rows.']
    sample_cov: Annotated[Any, "In place of data: a covariance matrix as a DataFrame; for groups, a list or a dict."]
    sample_mean: Annotated[Any, "The means that go with sample_cov, as a Series."]
    sample_nobs: Annotated[Any, "The number of rows behind sample_cov."]
    sample_cov_rescale: Annotated[bool | None, "Take sample_cov to divide by n - 1, as ML does by default."]
    na_values: Annotated[Any, "Codes for missing values: one, a list, or a dict by column."]
    names: Annotated[Sequence[str] | None, "The names of all columns, if `data` is a file without a header."]
    rotation: Annotated[
        Rotations | Mapping[str, Any] | list[Any] | None,
        'Of exploratory factors. By default "geomin". With its options, {"rotation": "geomin", "rstarts": 100}.',
    ]
    rotation_args: Annotated[Mapping[str, Any] | None, 'The rotation\'s own options, as in {"rstarts": 100}.']
    bootstrap: Annotated[int | None, 'The number of replications for se="bootstrap" or test. By default 1,000.']
    draws: Annotated[int | None, "For samplers: the draws to keep of each chain."]
    warmup: Annotated[int | None, "For samplers: the iterations of each chain before the first draw."]
    chains: Annotated[int | None, "For samplers: the number of chains. By default 4."]
    thin: Annotated[int | None, "For samplers: the iterations for each draw that is kept."]
    target_accept: Annotated[float | None, "For NUTS: nearer to 1 gives smaller steps and fewer divergences."]
    normal_scores: Annotated[bool | None, "For copula models: take the normal scores of many-valued items as known."]
    seed: Annotated[int | None, "The same seed gives the same result, for any n_jobs."]
    n_jobs: Annotated[int | None, "The number of workers, or -1 for all cores."]
    progress: Annotated[bool | None, "Show a progress bar. By default on a terminal only."]


_DEFAULTS = {field.name: field.default for record in (ModelOptions, Settings) for field in fields(record)}
_OWN_DEFAULTS = {"efa": {"std_lv": True}}


def lists_options(function: Function) -> Function:
    """Spells out `**options` in the signature, and in the docstring ahead of what the function returns."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    entries, defaults = [], _DEFAULTS | _OWN_DEFAULTS.get(function.__name__, {})
    for name, annotated in get_args(rest.annotation)[0].__annotations__.items():
        kind, meaning = get_args(annotated)
        if name == "preset" and function.__name__ in get_args(Preset):  # such a function is its own preset
            continue
        named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=kind))
        default = "" if defaults[name] is None else f", default {defaults[name]!r}"
        entries += [f"{name} : {_shown(kind)}{default}", textwrap.indent(textwrap.fill(meaning, 104), "    ")]
    setattr(function, "__signature__", signature.replace(parameters=named))  # noqa: B010  (it is no typed attribute)
    before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("Returns\n-------")
    function.__doc__ = "\n".join([f"{before}Other Parameters", "-" * 16, *entries, "", heading + after])
    return function


def _shown(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return "{" + ", ".join(map(repr, get_args(kind))) + "}"
    if get_origin(kind) in (Iterable, Sequence, Mapping):
        return "dict" if get_origin(kind) is Mapping else "list"
    if members := [member for member in get_args(kind) if member is not type(None)]:
        return " or ".join(map(_shown, members))
    return "object" if kind is Any else kind.__name__
