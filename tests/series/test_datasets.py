"""The data sets. Every download here is from a server of this test's own, on loopback."""

import hashlib
import shutil
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from evtsim import InputError
from evtsim_experiments import datasets
from evtsim_experiments.datasets import DataUnavailable, load

CONTENT = b"date,flow\n2001-01-01,3\n2001-01-02,5\n"
PINNED = {name: source.sha256 for name, source in datasets._SOURCES.items()}


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.status)
            self.end_headers()
            self.wfile.write(self.server.content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.content = 0, 200, CONTENT
        pinned = replace(
            datasets._SOURCES["tippecanoe"], sha256=hashlib.sha256(CONTENT).hexdigest()
        )
        monkeypatch.setitem(datasets._SOURCES, "tippecanoe", pinned)
        monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(datasets, "_unreachable", {})
        monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
        monkeypatch.delenv("EVTSIM_OFFLINE", raising=False)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.setenv(name, "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_a_download_is_cached_and_a_damaged_copy_replaced(server, tmp_path, monkeypatch):
    assert load("tippecanoe").values.tolist() == [3, 5]
    (tmp_path / "cache" / "data" / "tippecanoe.rdb").write_text("flow\n1\n2\n")
    assert load("tippecanoe").values.tolist() == [3, 5]
    monkeypatch.setenv("EVTSIM_OFFLINE", "1")
    assert load("tippecanoe").values.tolist() == [3, 5]
    assert server.requests == 2


def test_a_wrong_download_is_refused_and_not_kept(server, tmp_path):
    server.content += b"2001-01-03,7\n"
    with pytest.raises(DataUnavailable, match="hash"):
        load("tippecanoe")
    server.status = 404
    with pytest.raises(DataUnavailable, match="404"):
        load("tippecanoe")
    assert not list((tmp_path / "cache" / "data").iterdir())


def test_a_silent_host_is_asked_only_once(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setattr(datasets, "_TIMEOUT", 0.1)
        for name in ("danish", "secura"):
            with pytest.raises(DataUnavailable, match="cannot be reached"):
                load(name)
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


def test_nothing_is_asked_offline_or_without_a_place_to_write(server, monkeypatch, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    with pytest.raises(DataUnavailable, match="cannot write"):
        load("danish")
    with pytest.raises(DataUnavailable, match=r"chicago_ozone\.csv.*--data-dir"):
        load("chicago_ozone", tmp_path)
    monkeypatch.setenv("EVTSIM_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="EVTSIM_OFFLINE"):
        load("danish")
    assert server.requests == 0


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        load("danish", tmp_path / "absent")
    with pytest.raises(InputError, match="Did you mean 'danish'"):
        load("dansh")
    (tmp_path / "danish.rda").write_text("not R")
    with pytest.raises(InputError, match="not the R data file"):
        load("danish", tmp_path)


@pytest.mark.parametrize("original", ["danish.rda", "secura.RData", "tippecanoe.rdb"])
def test_an_original_has_its_pinned_hash_and_equals_the_csv(original, data_dir, tmp_path):
    name = original.split(".")[0]
    shutil.copy(data_dir / original, tmp_path)
    ours, csv = load(name, tmp_path), load(name, data_dir)
    np.testing.assert_array_equal(ours, csv)
    np.testing.assert_array_equal(ours.dates, csv.dates)
    assert ours.name == csv.name
    assert PINNED[name] == hashlib.sha256((data_dir / original).read_bytes()).hexdigest()
