"""Real schedulers and worker processes, all on loopback."""

import os
import signal
import socket

import numpy as np
import pytest
import xarray as xr

import pycondext as cx
from pycondext.studies.running.jobs import Runner
from tests.cases import square_mesh
from tests.risk import worlds
from tests.small import laplace_field

distributed = pytest.importorskip("distributed")

from pycondext.studies.running import cluster  # noqa: E402

FIELD, MESH = laplace_field(), square_mesh()


@pytest.fixture(scope="module")
def client():
    with cluster.connect(2, None) as client:
        yield client


def test_a_local_cluster_listens_on_loopback_alone(client):
    psutil = pytest.importorskip("psutil")
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    sockets = [one for process in processes for one in process.net_connections() if one.status == "LISTEN"]
    assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
    assert list(client.nthreads().values()) == [1, 1]


def test_workers_leave_ctrl_c_to_their_owner(client):
    workers = client.run(os.getpid)
    client.run(signal.raise_signal, signal.SIGINT)
    assert client.run(os.getpid) == workers


def test_the_data_reach_each_worker_once(client):
    class Stamped:
        """Each copy that is unpickled gets its own stamp."""

        def __reduce__(self):
            return os.urandom, (8,)

    results = Runner(None, client, None).run(lambda data, key: (os.getpid(), data), Stamped(), range(40))
    assert len(set(results)) == len({pid for pid, _ in results})
    left = client.run(lambda dask_worker: [name for name in dask_worker.plugins if "pycondext" in name])
    assert not any(left.values()) and client.status == "running"


def test_a_bootstrap_on_dask_equals_the_plain_loop(client):
    fit = cx.fit(cx.extract_episodes(FIELD, 5, quantile=0.9), 1, engine="builtin", mesh=MESH)
    xr.testing.assert_identical(
        cx.bootstrap(fit, 10, seed=1, scheduler=client), cx.bootstrap(fit, 10, seed=1)
    )


def test_a_sweep_outlives_a_worker(client, tmp_path):
    victim = min(client.run(os.getpid).values())

    def end_a_worker(done, total):
        if done == 2:
            os.kill(victim, signal.SIGKILL)

    study = {"sites": 6, "models": [0, 1], "mesh": MESH}
    address = client.scheduler.address
    result = cx.sweep(FIELD, **study, scheduler=address, store=tmp_path, progress=end_a_worker)
    xr.testing.assert_identical(result.drop_vars("seconds"), cx.sweep(FIELD, **study).drop_vars("seconds"))
    assert len(list(tmp_path.glob("fit-*"))) == 12
    client.wait_for_workers(2, timeout=120)
    assert victim not in client.run(os.getpid).values()


@pytest.mark.inla
def test_a_sweep_runs_real_r_inla_on_the_workers(client):
    result = cx.sweep(FIELD, [5], 1, mesh=MESH, engine="inla", scheduler=client)
    assert result.engine == "inla" and result.converged.all()
    np.testing.assert_allclose(result["mode"], cx.sweep(FIELD, [5], 1, mesh=MESH)["mode"], rtol=0.02)


def test_workers_are_other_processes_and_no_more_than_the_cores(monkeypatch):
    monkeypatch.setattr("pycondext.studies.running.jobs.cores", lambda: 2)
    sizes, real = [], cluster.LocalCluster

    def spy(**options):
        sizes.append(options["n_workers"])
        return real(**options | {"n_workers": 1})  # one process is enough here, and quicker to start

    monkeypatch.setattr(cluster, "LocalCluster", spy)
    assert os.getpid() not in Runner(64, None, None).run(lambda data, key: os.getpid(), None, range(4))
    assert sizes == [2]


def test_a_bad_scheduler_is_an_input_error():
    import dask

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(cx.InputError, match="no Dask scheduler answers"):
            cx.sweep(FIELD, [5], 6, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(cx.InputError, match="address or a Client"):
        cx.sweep(FIELD, [5], 6, scheduler=4)


def test_a_return_period_on_dask_equals_the_plain_loop(client):
    model = worlds.steady()[1]
    arguments = {"statistic": lambda f: f.max("site"), "n": 200, "refits": 5, "seed": 1}
    xr.testing.assert_identical(
        cx.return_period(model, 3.0, scheduler=client, **arguments), cx.return_period(model, 3.0, **arguments)
    )
