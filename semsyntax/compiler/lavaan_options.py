"""The options of lavaan 0.6.14 and 0.7-2 that are not ours. docs/lavaan.md lists them, and a test holds it to this."""

from typing import Any

TWINS = {"iseed": "seed", "ncpus": "n_jobs", "parallel": "n_jobs"}

# They steer how lavaan computes, stores or reports a result, and not which result is right.
NO_EFFECT = frozenset(
    """
    baseline ceq_simple cl control debug gn_args h1 h1_missing_method implied loglik parser representation
    rescale_data rotation_se rstarts sample_icov samplestats store_vcov verbose warn zero_cell_warn
    check_delta_cat_mediator check_gradient check_lv_interaction check_lv_names check_post check_sigma_pd check_start
    check_vcov
    em_args em_dx_tol em_fx_tol em_h1_args em_h1_iter_max em_h1_tol em_h1_warn em_iter_max em_zerovar_offset
    optim_attempts optim_dx_tol optim_fix_saturated optim_force_converged optim_gn_iter_max optim_gn_stephalf_max
    optim_gn_tol_x optim_gradient optim_init_nelder_mead optim_method optim_parscale optim_partrace optim_var_transform
    """.split()  # noqa: SIM905
)

# Each with lavaan's defaults, which ask for nothing. So do None, "default" and an empty list.
LACKING: dict[str, tuple[Any, ...]] = {
    "allow_empty_cell": (False,),
    "aux": (),
    "baseline_fixed_x_free_cov": (True,),
    "baseline_type": ("independence",),
    "cat_wls_w": (True,),
    "categorical": (),
    "cmd": ("lavaan",),
    "composites": (True,),
    "composites_cov": (),
    "correlation": (False,),
    "estimator_args": (),
    "estimator_orig": (),
    "fit_by_level": (True,),
    "gamma_n_minus_one": (False,),
    "gamma_unbiased": (False,),
    "gamma_vcov_mplus": (),
    "gamma_wls_mplus": (),
    "gls_v11_mplus": (),
    "group_w_free": (False,),
    "h1_information_meat": (),
    "information_expected_mplus": (),
    "information_meat": (),
    "integration_ngh": (21,),
    "level_label": (),
    "link": (),
    "model_type": ("sem",),
    "monte_carlo": ({"R": 20000, "seed": None},),
    "nacov": (),
    "omega_h1_information": (),
    "omega_h1_information_meat": (),
    "omega_information": (),
    "omega_information_meat": (),
    "optim_bounds": (),
    "ov_order": ("model",),
    "ridge": (False,),
    "ridge_constant": (),
    "rmsea_scaled_mplus": (),
    "sample_cov_robust": (False,),
    "sample_th": (),
    "scaled_test": ("standard",),
    "se_def": (),
    "se_delta_second_order": (False,),
    "standard_test": ("standard",),
    "ug2_old_approach": (False,),
    "wls_v": (),
    "zero_add": ([0.5, 0],),
    "zero_keep_margins": (),
}

# Values that we lack of options that are accepted.
LACKING_VALUES = {
    "mimic": ("lm", "regression"),
    "missing": ("two.stage", "robust.two.stage", "available.cases", "doubly.robust"),
    "optim_method": ("none", "noniter"),
    "parameterization": ("mml",),
}

INSTEAD = {
    "model_type": "Use preset=.",
    "optim_bounds": "Use bounds=, or lower() and upper() in the model.",
    "optim_method": "do_fit=False leaves the starting values as they are.",
}
