"""Fetching, against a server on loopback that holds a synthetic file."""

import hashlib
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skgeouq.datasets import _download, _public, fetch_cluster, fetch_oilsands, fetch_true

CONTENT = b"Synthetic\n5\nx\ny\na\nb\nw\n1 2 3 4 5\n6 7 8 9 10\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        self.send_response(server.status)
        self.end_headers()
        with suppress(ConnectionError):  # The client hangs up on a bad answer.
            for part in server.parts:
                server.closing.wait(server.pause)
                self.wfile.write(part)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stands in for the source in every test, so that none can reach the network."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        vars(httpd).update(
            requests=[], status=200, parts=[CONTENT], pause=0, closing=threading.Event()
        )
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(_download, "SOURCE", f"http://127.0.0.1:{httpd.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.delenv("SKGEOUQ_DATA", raising=False)
        yield httpd
        httpd.closing.set()
        httpd.shutdown()


@pytest.fixture
def cached(monkeypatch, tmp_path):
    """Pin the synthetic file, and give its place in the cache."""
    pinned = _download.Pinned("cluster.dat", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(_public, "CLUSTER", pinned)
    return tmp_path / "skgeouq" / "cluster.dat"


def test_downloads_once_and_repairs_its_cache(server, cached):
    assert fetch_cluster().y.tolist() == [3, 8]
    assert fetch_cluster(download_if_missing=False).path == cached
    assert server.requests == ["/cluster.dat"]
    cached.write_bytes(CONTENT.replace(b"3", b"0"))
    assert fetch_cluster().y.tolist() == [3, 8]
    assert list(cached.parent.iterdir()) == [cached]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"parts": [CONTENT.replace(b"3", b"0")]}, "checksum"),
        ({"parts": [CONTENT[:-5]]}, "checksum"),
        ({"parts": [CONTENT * 1000] * 1000}, "more than the expected"),
        ({"status": 404}, "404.*SKGEOUQ_DATA"),
        ({"pause": 30}, "timed out"),
        ({"pause": 0.1, "parts": [bytes([byte]) for byte in CONTENT]}, "timed out"),
    ],
    ids=["changed", "cut", "huge", "absent", "stalled", "trickle"],
)
def test_a_bad_answer_leaves_nothing(server, cached, monkeypatch, answer, message):
    vars(server).update(answer)
    if server.pause:
        monkeypatch.setattr(_download, "TIMEOUT", 0.3)
    with pytest.raises(OSError, match=message):
        fetch_cluster()
    assert not cached.parent.exists()


def test_no_download_unless_allowed(server, cached):
    with pytest.raises(FileNotFoundError, match="download_if_missing"):
        fetch_cluster(download_if_missing=False)
    assert not server.requests


def test_the_users_folder_is_only_read(server, cached, monkeypatch, tmp_path):
    monkeypatch.setenv("SKGEOUQ_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="SKGEOUQ_DATA names"):
        fetch_cluster()
    (own := tmp_path / "cluster.dat").write_bytes(b"mine")
    for options in ({}, {"data_home": tmp_path}):
        with pytest.raises(OSError, match="not the published"):
            fetch_cluster(**options)
    assert own.read_bytes() == b"mine"
    own.write_bytes(CONTENT)
    assert fetch_cluster().sample_weight.tolist() == [5, 10]
    assert not server.requests


def test_a_cache_that_cannot_be_made(cached, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="another data_home"):
        fetch_cluster(data_home=tmp_path / "file")


def test_the_published_files(shared, load, monkeypatch):
    monkeypatch.setenv("SKGEOUQ_DATA", str(shared("data")))
    cluster, truth, oilsands = fetch_cluster(), fetch_true(), fetch_oilsands()
    assert cluster.y.var() == pytest.approx(44.92, abs=0.01)
    cells = (cluster.X // 1 @ [1, 50]).astype(int)
    assert_array_equal(truth.X[cells], cluster.X)
    assert_array_equal(truth.y[cells], cluster.y)
    table = load("data/oilsands.dat")
    assert_array_equal(np.column_stack([oilsands.groups, oilsands.X, oilsands.y]), table[:, :5])
    assert_array_equal(np.isnan(oilsands.chlorides), table[:, 6] == -9)
