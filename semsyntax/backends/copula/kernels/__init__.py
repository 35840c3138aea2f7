"""The compiled moves of the copula samplers. Each leaves the posterior invariant on its own."""
