"""Cui et al. (2019), section 5: python -m tests.benchmarks.copula_prediction [REPEATS]

Each of Holzinger and Swineford's nine tests is predicted from the other eight, in repeated tenfold cross-validation,
by the copula model and by the regression that the normal model implies (their Algorithms 3 and 2).
"""

import sys

import numpy as np
import pandas as pd

import semsyntax as ss
from semsyntax.errors import silenced
from tests.reference import HS_MODEL

ITEMS = [f"x{j}" for j in range(1, 10)]


def linear_predictions(train, test):
    precision = np.linalg.inv(ss.cfa(HS_MODEL, train).implied().cov.loc[ITEMS, ITEMS])
    return test - (test - train.mean()).to_numpy() @ precision / precision.diagonal()


def copula_predictions(train, test, seed):
    model = HS_MODEL + "\n@prior precision: g_wishart"
    return ss.cfa(model, train, margins="rank", chains=2, draws=250, warmup=100, seed=seed).predict(data=test)


def main(repeats=10):
    frame, rng = ss.datasets.holzinger_swineford()[ITEMS], np.random.default_rng(1)
    copula, linear = [], []
    for _ in range(repeats):
        for fold in np.array_split(rng.permutation(frame.index), 10):
            train, test = frame.drop(index=fold), frame.loc[fold]
            with silenced():  # the chains are short, since a mean over 200 draws is all that is used
                copula.append(((copula_predictions(train, test, len(copula)) - test) ** 2).mean())
                linear.append(((linear_predictions(train, test) - test) ** 2).mean())
    copula, linear = pd.DataFrame(copula), pd.DataFrame(linear)
    table = {"copula MSE": copula.mean(), "normal MSE": linear.mean(), "difference": (copula - linear).mean()}
    print(pd.DataFrame(table | {"its SE over folds": (copula - linear).sem()}).round(4))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
