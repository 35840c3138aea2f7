"""Information criteria."""

import math


def information_criteria(log_likelihood: float, n_parameters: int, n: float) -> dict[str, float]:
    """`bic2` is Sclove's (1987) adjusted BIC."""
    prices = {"aic": 2.0, "bic": math.log(n), "bic2": math.log((n + 2) / 24)}
    return {name: -2 * log_likelihood + price * n_parameters for name, price in prices.items()}
