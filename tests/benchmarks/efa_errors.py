"""Compares the standard errors of oblimin loadings with their spread over samples from the Holzinger solution."""

import numpy as np

import semsyntax as ss

REPLICATIONS, TIMES = 600, 10


def main():
    model = ss.efa_text([f"x{k}" for k in range(1, 10)], 3)
    population = ss.cfa(model, ss.datasets.holzinger_swineford(), rotation="oblimin")
    options = {"rotation": "oblimin", "rotation_args": {"rstarts": 2}}
    study = ss.monte_carlo(population, model, n=301 * TIMES, replications=REPLICATIONS, seed=1, **options)
    loadings = study.parameters.query("op == '=~'")
    table = loadings[["lhs", "rhs", "coverage"]].assign(
        se_at_301=population.estimates()["se"], spread_at_301=loadings["sd"] * np.sqrt(TIMES)
    )
    ratio = loadings["mean_se"] / loadings["sd"]
    print(table.round(4).to_string(index=False))
    print(f"error / spread: {ratio.min():.2f} to {ratio.max():.2f}; mean coverage {loadings['coverage'].mean():.3f}")


if __name__ == "__main__":
    main()
