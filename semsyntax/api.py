"""The public functions that make fits and reports, typed and documented."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Unpack, overload

import numpy as np
import pandas as pd

from semsyntax.backends.registry import BackendName, Fit
from semsyntax.compiler.keywords import EstimationKeywords, ModelKeywords, lists_options
from semsyntax.compiler.spellings import respelled
from semsyntax.errors import SpecificationError
from semsyntax.identify import Report, check_table
from semsyntax.ir.build import build_table
from semsyntax.ir.frame import table_frame
from semsyntax.ir.idle import warn_of_idle_requests
from semsyntax.ir.lavaan_call import lavaan_call
from semsyntax.ir.mimic import with_default_predictors
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions, require_count, require_flag
from semsyntax.ir.specification import specify
from semsyntax.ir.table import ParameterTable
from semsyntax.pipeline import announce, estimate, prepare
from semsyntax.results.exploratory.comparison import ExploratoryFits
from semsyntax.results.exploratory.fit import ExploratoryFit
from semsyntax.syntax import parse
from semsyntax.syntax.lavaan import LavaanCall
from semsyntax.syntax.model import Model
from semsyntax.workflows.bootstrap import bootstrapped
from semsyntax.workflows.efa.analysis import explore
from semsyntax.workflows.invariance import Invariance, fit_steps
from semsyntax.workflows.loading import load_file
from semsyntax.workflows.simulation.draw import Missing, Sizes, make_simulator
from semsyntax.workflows.simulation.study import MonteCarlo, run_study

ModelText = Model | str | Sequence[str]


class FitKeywords(ModelKeywords, EstimationKeywords, total=False):
    backend: Annotated[BackendName, '"auto" picks by the model: its priors, margins, family and estimator.']


@lists_options
def check(model: ModelText, *, groups: int | None = None, **options: Unpack[ModelKeywords]) -> Report:
    """Whether a model is identified, which parameters are not, and what would mend it. It needs no data.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    groups : int
        The number of groups. By default as many as the text suggests.

    Returns
    -------
    Report
        Print it for the whole diagnosis.

    Examples
    --------
    >>> import semsyntax as ss
    >>> report = ss.check("f =~ x1 + x2")
    >>> report.identified
    False
    >>> ss.check(report.suggestions[0].model).identified
    True
    """
    return check_table(_table(model, groups, options))


@lists_options
def parameter_table(model: ModelText, *, groups: int | None = None, **options: Unpack[ModelKeywords]) -> pd.DataFrame:
    """Every parameter of a model, with those that the defaults add, as lavaan's `lavaanify` gives them.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    groups : int
        The number of groups. By default as many as the text suggests.

    Returns
    -------
    DataFrame
        One row for each parameter in each group.

    Examples
    --------
    >>> import semsyntax as ss
    >>> len(ss.parameter_table("f =~ x1 + x2 + x3", std_lv=True))
    7
    """
    return table_frame(_table(model, groups, options))


@lists_options
def fit(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Fit:
    """Checks a model, and estimates it with the backend that suits it.

    A backend refuses an option that it does not use.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Fit
        See its `summary()`, `estimates()` and `measures()`. `converged` and `notes` say whether to trust it.

    Examples
    --------
    >>> import semsyntax as ss
    >>> fit = ss.fit("visual =~ x1 + x2 + x3", ss.datasets.holzinger_swineford(), family="t")
    >>> fit.backend
    'ecm'
    """
    return _fit(model, data, options)


@lists_options
def cfa(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Fit:
    """Confirmatory factor analysis: `fit` with the defaults of lavaan's `cfa`.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Fit
        See its `summary()`, `estimates()` and `measures()`. `converged` and `notes` say whether to trust it.

    Examples
    --------
    >>> import semsyntax as ss
    >>> model = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
    >>> fit = ss.cfa(model, ss.datasets.holzinger_swineford(), std_lv=True)
    >>> print(round(fit.measures()["chisq"], 3))
    85.306
    """
    return _fit(model, data, _preset("cfa", options))


@lists_options
def sem(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Fit:
    """A structural equation model: `fit` with the defaults of lavaan's `sem`.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Fit
        See its `summary()`, `estimates()` and `measures()`. `converged` and `notes` say whether to trust it.

    Examples
    --------
    >>> import semsyntax as ss
    >>> model = "ind60 =~ x1 + x2 + x3; dem60 =~ y1 + y2 + y3 + y4; dem60 ~ ind60"
    >>> fit = ss.sem(model, ss.datasets.political_democracy(), estimator="MLR")
    >>> fit.converged
    True
    """
    return _fit(model, data, _preset("sem", options))


@lists_options
def growth(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Fit:
    """A growth curve: `fit` with the defaults of lavaan's `growth`. Intercepts are zero, and factors' means free.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Fit
        See its `summary()`, `estimates()` and `measures()`. `converged` and `notes` say whether to trust it.

    Examples
    --------
    >>> import semsyntax as ss
    >>> model = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + 2*t3 + 3*t4"
    >>> fit = ss.growth(model, ss.datasets.growth())
    >>> print(round(fit.implied(latent=True).mean["s"], 3))
    1.006
    """
    return _fit(model, data, _preset("growth", options))


@lists_options
def lavaan(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Fit:
    """`fit` with the defaults of lavaan's `lavaan`: the model has only what its text and the switches ask for.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Fit
        See its `summary()`, `estimates()` and `measures()`. `converged` and `notes` say whether to trust it.

    Examples
    --------
    >>> import semsyntax as ss
    >>> model = "visual =~ 1*x1 + x2 + x3; textual =~ 1*x4 + x5 + x6"
    >>> fit = ss.lavaan(model, ss.datasets.holzinger_swineford(), auto_var=True)
    >>> print(fit.measures()["df"])
    9.0
    """
    return _fit(model, data, _preset("lavaan", options))


@overload
def efa(
    data: Any = None, factors: int = 1, *, items: Iterable[str] | None = None, **options: Unpack[FitKeywords]
) -> ExploratoryFit: ...
@overload
def efa(
    data: Any, factors: Iterable[int], *, items: Iterable[str] | None = None, **options: Unpack[FitKeywords]
) -> ExploratoryFits: ...
@lists_options
def efa(
    data: Any = None,
    factors: int | Iterable[int] = 1,
    *,
    items: Iterable[str] | None = None,
    **options: Unpack[FitKeywords],
) -> ExploratoryFit | ExploratoryFits:
    """Exploratory factor analysis, with one number of factors or with several.

    Parameters
    ----------
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.
    factors : int or list of int
        The number of factors, or several numbers to compare.
    items : list of str
        The columns to analyse. By default all but the group column.

    Returns
    -------
    ExploratoryFit or ExploratoryFits
        The latter, for several numbers, is a mapping by the number of factors.

    Examples
    --------
    >>> import semsyntax as ss
    >>> items = [f"x{k}" for k in range(1, 10)]
    >>> ss.efa(ss.datasets.holzinger_swineford(), 3, items=items, rotation="oblimin").loadings().shape
    (9, 3)
    """
    return explore(data, factors, items, respelled(options))


@lists_options
def invariance(model: ModelText, data: Any = None, **options: Unpack[FitKeywords]) -> Invariance:
    """Tests measurement invariance across groups: the configural, weak, strong and strict models.

    `group` names the column. The steps set `group_equal` themselves.

    Parameters
    ----------
    model : str, list of str or Model
        The model, in lavaan's syntax.
    data : DataFrame or path
        A pandas, Polars or Arrow frame, or the path of a file. None if `sample_cov` is given.

    Returns
    -------
    Invariance
        Its `table` tests each model against the one before.

    Examples
    --------
    >>> import semsyntax as ss
    >>> steps = ss.invariance("visual =~ x1 + x2 + x3 + x9", ss.datasets.holzinger_swineford(), group="school")
    >>> list(steps.table.index)
    ['configural', 'weak', 'strong', 'strict']
    """
    return fit_steps(parse(model), data, respelled(options))


@lists_options
def simulate(
    model: ModelText | Fit | ExploratoryFit,
    n: Sizes = None,
    *,
    seed: int | None = None,
    standardized: bool = False,
    missing: Missing = None,
    marginals: Mapping[str, Any] | None = None,
    groups: int | None = None,
    clusters: Sizes = None,
    cluster_size: Sizes = None,
    **options: Unpack[ModelKeywords],
) -> pd.DataFrame:
    """Data from a model with fixed values, or from a fit.

    Parameters
    ----------
    model : str, Model or Fit
        The population. Variances that a text leaves open are 1, and covariances and intercepts 0.
    n : int or list of int
        The rows of each group. For a fit, by default as many as it has.
    seed : int
        The same seed gives the same data.
    standardized : bool
        Open variances take the values that give every variable a variance of 1.
    missing : float, dict, function or "observed"
        A rate for all variables; rates by variable; a function `(frame, rng)` that is True for each cell to blank; or
        the holes of a fit's own data.
    marginals : dict
        By variable, a distribution with a `ppf`, such as `scipy.stats.chi2(3)`.
    groups : int
        The number of groups. By default as many as the text suggests.
    clusters : int or list of int
        For a two-level model, the clusters of each group. Give two of `n`, `clusters` and `cluster_size`.
    cluster_size : int or list of int
        The rows of a cluster, or sizes that the clusters take in turn. For a fit, by default its own.

    Returns
    -------
    DataFrame
        The observed variables, with a cluster column if there are levels, and a group column if there are groups.

    Examples
    --------
    >>> import semsyntax as ss
    >>> ss.simulate("f =~ 0.8*a + 0.7*b + 0.6*c", 200, standardized=True, seed=1).shape
    (200, 3)
    """
    if seed is not None:
        require_count("seed", seed, 0)
    simulator = make_simulator(
        model,
        n,
        missing=missing,
        marginals=marginals,
        standardized=standardized,
        groups=groups,
        clusters=clusters,
        cluster_size=cluster_size,
        **options,
    )
    return simulator(np.random.default_rng(seed))


@lists_options
def monte_carlo(
    population: ModelText | Fit | Callable[[Any, np.random.Generator], pd.DataFrame],
    model: ModelText,
    *,
    n: Any = None,
    clusters: Sizes = None,
    cluster_size: Sizes = None,
    replications: int = 1000,
    level: float = 0.95,
    standardized: bool = False,
    measures: Sequence[str] | Callable[[Fit], Mapping[str, float]] = (),
    truth: Model | str | Mapping[str, Any] | None = None,
    simulation: Mapping[str, Any] | None = None,
    **options: Unpack[FitKeywords],
) -> MonteCarlo:
    """Bias, RMSE, coverage and power of each parameter of a model, over data sets drawn from a population.

    Parameters
    ----------
    population : str, Model, Fit or function
        What `simulate` takes, or a function `(n, rng)` that returns a frame.
    model : str, list of str or Model
        The model to fit to each data set, with the options below.
    n : int or list of int
        The rows of each group.
    clusters, cluster_size : int or list of int
        For a two-level population, as in `simulate`.
    replications : int
        The number of data sets.
    level : float
        Of the intervals.
    standardized : bool
        Judge the standardized solution.
    measures : list of str or function
        The fit measures to keep, or a function that takes a dict of any numbers from a fit.
    truth : str, Model or dict
        The true values, as a model or as in `{"y ~ x": 0.3}`. Needed where the population is a function.
    simulation : dict
        Options for `simulate`.

    Returns
    -------
    MonteCarlo
        Its `parameters` sum up the replications.

    Examples
    --------
    >>> import semsyntax as ss
    >>> study = ss.monte_carlo("y ~ 0.5*x", "y ~ x", n=200, replications=20, seed=1)
    >>> print(study.parameters["power"][0])
    1.0
    """
    design = {name: own for name, own in (("clusters", clusters), ("cluster_size", cluster_size)) if own is not None}
    if design and callable(population):
        raise SpecificationError("A population that is a function makes its own clusters. It is given only n.")
    simulation = {**(simulation or {}), **design}
    return run_study(
        population, parse(model), n, replications, level, standardized, measures, truth, simulation, respelled(options)
    )


@lists_options
def to_lavaan(model: ModelText, **options: Unpack[ModelKeywords]) -> LavaanCall:
    """The call that fits a model in lavaan. Raises `SpecificationError` for all that lavaan cannot express.

    Parameters
    ----------
    model : str, list of str or Model
        The model, with its annotations.

    Returns
    -------
    LavaanCall
        Plain `syntax`, and the `arguments` that stand for the annotations and options. `r_code()` gives the whole call.

    Examples
    --------
    >>> import semsyntax as ss
    >>> ss.to_lavaan("f =~ x1 + x2 + x3\\n@group school", std_lv=True).arguments
    {'group': 'school', 'std.lv': True}
    """
    return lavaan_call(parse(model), respelled(options, MODEL_OPTIONS))


def load(path: str | os.PathLike[str], allow_pickle: bool = False) -> Fit:
    """Opens what `fit.save` wrote, without estimating again and without running any code from the file.

    Parameters
    ----------
    path : str or Path
        The file. A damaged one, or one of a newer format, raises a `DataError`.
    allow_pickle : bool
        Also open pickled fits, plain or compressed, of this or an earlier release. A pickle can run any code, so pass
        True only for a file that you trust.

    Returns
    -------
    Fit
        Or an `ExploratoryFit`, if that is what was saved.

    Examples
    --------
    >>> import semsyntax as ss
    >>> ss.cfa("visual =~ x1 + x2 + x3", ss.datasets.holzinger_swineford()).save("visual.semfit")
    >>> ss.load("visual.semfit")
    <Fit: ML by the fiml backend, converged, 6 parameters, 301 rows>
    """
    require_flag("allow_pickle", allow_pickle)
    return load_file(path, allow_pickle)


def _fit(model: ModelText, data: Any, options: Mapping[str, Any]) -> Fit:
    return announce(bootstrapped(estimate(prepare(parse(model), data, respelled(options)))))


def _table(model: ModelText, groups: int | None, options: Mapping[str, Any]) -> ParameterTable:
    if "data" in options:
        raise SpecificationError("The check takes no data. `fit` repeats it on what the data show: see `fit.report`.")
    options = respelled(options, (*MODEL_OPTIONS, "groups"))
    if groups is not None:
        require_count("groups", groups)
    table = build_table(with_default_predictors(specify(parse(model), ModelOptions(**options)), options), groups)
    warn_of_idle_requests(table)
    return table


def _preset(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if str(options.get("preset", name)).lower() not in (name, "default"):
        raise SpecificationError(f"{name}() sets the preset itself. For preset={options['preset']!r}, call fit().")
    return {**options, "preset": name}
