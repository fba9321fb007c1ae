import io
import logging
import os
import socket

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster, SchedulerPlugin
from prefect import flow
from prefect.client.orchestration import get_client
from prefect.runtime import task_run
from rich.console import Console
from threadpoolctl import threadpool_info

from orsaflow.errors import InputError, OrsaflowError, warn
from orsaflow.flows.calculation import calculate
from orsaflow.plans.check import check_study
from orsaflow.runtime import chunks, cluster
from orsaflow.runtime.chunks import map_chunks
from orsaflow.schemas.results.catalogue import results
from orsaflow.schemas.study.compute import Compute
from support import SECTIONS, known_population, write_study

SIMULATIONS = """
[population]
file = "population.csv"
[shock]
bands = [60, 70]
sexes = ["total"]
ages = [65, 75]
scenarios = 600
[forecast]
models = ["cbd"]
scenarios = 600
backtest_years = 0
"""


def on(compute, *work):
    with cluster.cluster(compute):
        return map_chunks(*work)


def tables_of(checked):
    return results(*(part for stage in calculate(checked.inputs, checked.plans) for part in stage.tables))


def noisy_sum():
    """Local, so that it travels by value: no worker can import this file."""

    def work(values, seed):
        warn(f"Chunk {seed % 2}.")
        return (values * np.random.default_rng(seed).random(values.shape)).sum(axis=0), os.getpid()

    return work


@pytest.fixture(scope="module")
def elsewhere():
    """A cluster that the run knows only by its address."""
    with LocalCluster(**cluster._local_options(2)) as running:
        yield running


class KillOneWorker(SchedulerPlugin):
    """Strikes once results exist and more are under way."""

    def __init__(self, running):
        self.pids = {nanny.worker_address: nanny.pid for nanny in running.workers.values()}
        self.finished, self.killed = 0, None

    def transition(self, key, start, finish, *args, **details):
        self.finished += finish == "memory" and key.startswith("Simulate")
        if self.finished == 3 and not self.killed:
            self.killed = self.pids[details["worker"]]
            psutil.Process(self.killed).kill()


def test_a_study_has_the_same_bits_on_a_cluster_that_loses_a_worker(prefect_url, elsewhere, tmp_path, journal):
    path = write_study(tmp_path, SECTIONS + SIMULATIONS, population_csv=known_population().to_csv(index=False))
    jobs = [check_study(path, overrides) for overrides in ({}, {"compute.dask": elsewhere.scheduler_address})]
    for file in tmp_path.iterdir():
        file.unlink()  # no worker needs our disk
    killer = KillOneWorker(elsewhere)
    elsewhere.scheduler.add_plugin(killer)
    here, there = (flow(lambda n: tables_of(jobs[n]), name="test")(n) for n in (0, 1))
    assert killer.killed
    assert killer.finished >= 4 + 3 * 3  # model lives, then three views of three chunks
    assert {"shock_grid", "longevity_views", "loss_distribution"} <= here.keys() == there.keys()
    for name, frame in here.items():
        pd.testing.assert_frame_equal(there[name], frame, check_exact=True)


def test_a_worker_with_other_code_is_refused_and_a_failure_is_explained(elsewhere, monkeypatch):
    at_address = Compute(dask=elsewhere.scheduler_address)
    with pytest.raises(OrsaflowError, match='finish "Divide": ZeroDivisionError'):
        on(at_address, "Divide", lambda one, other: one / other, 1, [1, 0])
    monkeypatch.setitem(cluster.versions(), "numpy", "0.1")
    with pytest.raises(OrsaflowError, match=r"other code than this run \(numpy .* for 0.1\)"):
        on(at_address, "Divide", lambda one, other: one / other, 1, [1])
    monkeypatch.setitem(cluster.versions(), "python", "3.0.1")
    with pytest.raises(OrsaflowError, match=r"worker has Python 3\.\d+, and this run 3\.0"):
        on(at_address, "Divide", lambda one, other: one / other, 1, [1])


def test_a_local_cluster_serves_a_whole_run_on_loopback_and_is_gone_afterwards(journal):
    values, local = np.random.default_rng(1).random((300, 40))[::3].T, Compute(dask="local", workers=1)
    with cluster.cluster(local):
        found = [each for seeds in ([1, 2, 3], [4]) for each in map_chunks("Add", noisy_sum(), values, seeds)]
        sockets = [*psutil.Process().net_connections(), *psutil.Process(found[0][1]).net_connections()]
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
    assert journal.warnings == ["Chunk 1.", "Chunk 0."]
    (worker,) = {pid for _, pid in found}
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert not psutil.pid_exists(worker)
    here = map_chunks("Add up", noisy_sum(), values, [1, 2, 3, 4])
    np.testing.assert_array_equal([sums for sums, _ in found], [sums for sums, _ in here])


def test_a_cluster_that_is_absent_or_has_no_worker_stops_the_run(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        absent = Compute(dask=f"127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(OrsaflowError, match="No Dask scheduler answers"):
            on(absent, "Add", max, 1, [2])
    empty = LocalCluster(**cluster._local_options(1) | {"n_workers": 0})
    with empty, pytest.raises(OrsaflowError, match="no worker"):
        on(Compute(dask=empty.scheduler_address), "Add", max, 1, [2])


@pytest.mark.parametrize("keys", ['dask = "yes"', 'dask = "tcp://me:secret@scheduler:8786"', "workers = 2"])
def test_a_faulty_compute_section_is_refused(tmp_path, keys):
    with pytest.raises(InputError, match='"local"') as refusal:
        check_study(write_study(tmp_path, f"{SECTIONS}[compute]\n{keys}"))
    assert "secret" not in str(refusal.value)


def test_chunks_are_tasks_and_their_progress_shows_on_a_terminal_and_on_the_run_page(prefect_url, monkeypatch, caplog):
    screen = io.StringIO()
    monkeypatch.setattr(chunks, "Console", lambda stderr: Console(file=screen, force_terminal=True))
    monkeypatch.setattr(chunks, "REPORT_EVERY", 0)
    with caplog.at_level(logging.INFO, "orsaflow"):
        found = flow(lambda: map_chunks("Compare", lambda a, b: (a + b, task_run.task_name), 2, [1, 3]), name="test")()
    assert found == [(3, "Compare"), (5, "Compare")]
    assert "Compare" in screen.getvalue()
    with get_client(sync_client=True) as client:
        assert [each.data for each in client.read_artifacts() if each.description == "Compare"] == [100]
