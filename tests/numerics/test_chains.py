import _thread
import signal
import threading
import time

import pytest

from semsyntax.compiler.settings import Settings
from semsyntax.numerics.mcmc.chains import Schedule, run_chains

ENDLESS = Schedule(draws=10**9, warmup=0, chains=2, thin=1, seed=1)


def test_every_chain_runs_each_iteration_once_and_in_order(capsys):
    schedule = Schedule.of(Settings(draws=50, thin=3, warmup=0), draws=1000, warmup=100)
    seen = [[] for _ in range(schedule.chains)]
    run_chains([lambda a, b, own=own: own.extend(range(a, b)) for own in seen], schedule, Settings(n_jobs=2))
    assert seen == [list(range(150))] * 4
    assert capsys.readouterr().err == ""


def test_the_bar_shows_when_asked_for(capsys):
    run_chains([lambda first, last: None], Schedule(5, 0, 1, 1, 1), Settings(progress=True))
    assert "Sampling" in capsys.readouterr().err


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupt_or_an_error_stops_all_chains(error, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores the signal
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def trouble(first, last):
        time.sleep(0.001 * (last - first))
        if first == 1:
            _thread.interrupt_main() if error is KeyboardInterrupt else 1 / 0

    chains = [lambda first, last: time.sleep(0.001 * (last - first)), trouble]
    with pytest.raises(error):
        run_chains(chains, ENDLESS, Settings(n_jobs=2))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("semsyntax-chain")]
