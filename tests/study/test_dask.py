"""A real scheduler and real workers, on loopback."""

import json
import os
import signal
import socket
import sys
from pathlib import Path

import pytest

import toy_kind
from evtsim import EvtsimWarning, run_study
from evtsim._study import dask_workers, provenance
from guaranteed import CONFIGS, results, without_figures

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

RUN = ("run", "toy.yaml", "--out", "out")
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


@pytest.fixture
def cluster(spawn, wait_for):
    """Gives the address, the scheduler's process and a worker's for each environment."""

    def start(*environments):
        file = Path("scheduler.json")
        quiet = {"DASK_LOGGING__DISTRIBUTED": "error", "TOY_SECONDS": 0.1}
        scheduler = spawn(
            *("-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0),
            *("--scheduler-file", file),
            DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES=len(environments) - 1,
            **quiet,
        )
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = ("-m", "distributed.cli.dask_worker", address, *LOOPBACK, "--no-nanny")
        options = ("--nthreads", 1, "--local-directory", "scratch")
        return (
            address,
            scheduler,
            [spawn(*worker, *options, **quiet, **own) for own in environments],
        )

    return start


@pytest.mark.guarantee
@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_lost_worker_changes_nothing(cluster, whole_results):
    address, _, (doomed, _) = cluster({"DOOMED": 1}, {})
    with distributed.Client(address, set_as_default=False) as client, without_figures():
        client.wait_for_workers(2, timeout=120)
        for name in sorted(CONFIGS, key=lambda name: name != "simulation"):
            run_study(CONFIGS[name], name, dask=address)
            assert doomed.wait(60) == -signal.SIGKILL  # in the middle of a chunk of the first study
            assert results(name) == whole_results(name)


@pytest.mark.guarantee
def test_a_lost_scheduler_is_a_clear_failure(cluster, spawn, wait_for):
    address, scheduler, _ = cluster({})
    run = spawn("-m", "evtsim", *RUN, "--dask", address, "--set", "replicates=1000")
    wait_for(lambda: any(Path("out").rglob("*.parquet")))
    scheduler.kill()
    output = run.communicate(timeout=120)[0]
    assert run.returncode == 1 and "The Dask scheduler is gone" in output


@pytest.mark.guarantee
def test_a_chunk_that_kills_workers_is_a_clear_failure(cluster, cli):
    address, _, _ = cluster({})
    Path("mine.py").write_text("import os\ndef each(replicate):\n    os._exit(1)\n")
    result = cli(*RUN, "--dask", address, "--set", "hook=mine.py")
    assert result.status == 1 and "Dask workers died" in result.err


@pytest.fixture
def threads_cluster():
    """A cluster inside this process, with one worker."""
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **places) as c,
        distributed.Client(c, set_as_default=False) as client,
    ):
        yield client


def test_an_adaptive_cluster_grows(threads_cluster, monkeypatch, plain_summary):
    # It asks for a worker for each 20 s of work that it knows of, and the 200 chunks have 100 s.
    monkeypatch.setenv("TOY_SECONDS", "0.5")
    adaptive = threads_cluster.cluster.adapt(
        minimum=1, maximum=4, interval="100ms", target_duration="20s"
    )
    simulate, sizes = toy_kind.KIND.simulate, []

    def hurry_once_grown(*arguments):
        sizes.append(len(adaptive.observed))
        if sizes[-1] >= 3 or len(sizes) > 30:
            os.environ["TOY_SECONDS"] = "0"
        return simulate(*arguments)

    monkeypatch.setattr(toy_kind.KIND, "simulate", hurry_once_grown)
    run_study("toy.yaml", "out", dask=threads_cluster, overrides={"replicates": 500})
    assert max(sizes) >= 3
    assert Path("out/summary.csv").read_bytes() == plain_summary(replicates=500)


def test_a_function_with_much_data_is_not_sent_many_times_at_once(threads_cluster, monkeypatch):
    monkeypatch.setattr(dask_workers, "_CODE_BYTES_IN_FLIGHT", 2**19)
    ballast, submit, futures, in_flight = bytes(2**16), threads_cluster.submit, [], []

    def counted(*arguments, **options):
        futures.append(submit(*arguments, **options))
        in_flight.append(sum(not future.done() for future in futures))
        return futures[-1]

    monkeypatch.setattr(threads_cluster, "submit", counted)
    grid = {"law": "normal", "n": list(range(30, 60)), "k": 5, "method": lambda x, k: ballast[k]}
    with without_figures():
        config = {"kind": "estimator", "replicates": 2, "grid": grid}
        assert run_study(config, "out", dask=threads_cluster).complete
    assert len(futures) == 30 and max(in_flight) <= 8


def test_workers_without_a_gpu_are_warned_of_before_the_end(threads_cluster, monkeypatch):
    pytest.importorskip("jax")
    monkeypatch.setattr(provenance, "device", lambda _: "cpu")
    with pytest.warns(EvtsimWarning, match="no GPU"):
        run_study("toy.yaml", "out", dask=threads_cluster, backend="jax", shard="1/2")


@pytest.mark.parametrize("another_service", [False, True])
def test_an_unreachable_scheduler_is_bad_input(cli, another_service):
    with socket.socket() as port, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        port.bind(("127.0.0.1", 0))
        if another_service:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        result = cli(*RUN, "--dask", address)
    assert result.status == 2 and f"Cannot reach a Dask scheduler at '{address}'" in result.err
    assert not Path("out").exists()


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1:1", "127.0.0.1", "127.0.0.1:99999", ""])
def test_a_malformed_address_is_bad_input(cli, address):
    result = cli(*RUN, "--dask", address)
    assert result.status == 2 and repr(address) in result.err


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli(*RUN, "--dask", "tcp://127.0.0.1:1")
    assert result.status == 2 and "pip install '.[dask]'" in result.err
