"""Replications on a real Dask cluster, on the loopback interface."""

import os
from functools import partial

import joblib
import pandas as pd
import pytest

import semsyntax as ss

distributed = pytest.importorskip("distributed")
POPULATION, MODEL = "y ~ 0.3*x\nz ~ 0.4*y", "y ~ a*x\nz ~ b*y\nab := a*b"


def test_a_cluster_gives_the_same_results_though_a_worker_is_lost(tmp_path):
    def population(home, fuse, n, rng):
        if os.getpid() != home and rng.bit_generator.seed_seq.spawn_key[-1] == 70 and not fuse.exists():
            fuse.touch()
            os._exit(1)
        return ss.simulate(POPULATION, n, seed=int(rng.integers(2**31)))

    def work():
        draw = partial(population, os.getpid(), tmp_path / "blown")
        study = ss.monte_carlo(draw, MODEL, n=50, replications=160, seed=1, truth=POPULATION)
        data = ss.simulate(POPULATION, 200, seed=1)
        return study.estimates, ss.sem(MODEL, data, se="bootstrap", bootstrap=300, seed=1).estimates()

    alone = work()
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, local_directory=str(tmp_path), silence_logs=50) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        spread = work()
    assert (tmp_path / "blown").exists()
    for first, second in zip(alone, spread):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
