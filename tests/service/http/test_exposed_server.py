"""A server that listens on every address, under a memory cap. All requests still go to loopback."""

import gzip
import itertools
import re
import resource
import socket
import subprocess
import sys

import pytest

from tests.servers import ROOT, Server, wait_until

MB = 2**20
LIMIT = 160 * MB
HEADROOM = 96 * MB


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("exposed"), host="0.0.0.0", workers=0, max_body_bytes=LIMIT) as running:
        running.key = re.search(r"API key: (\S{40,})", running.stdout)[1]
        running.http.headers["Authorization"] = f"Bearer {running.key}"
        yield running


@pytest.fixture
def capped(server):
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    cap = server.process.memory_info().data + HEADROOM
    before = resource.prlimit(server.process.pid, resource.RLIMIT_DATA)
    resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (cap, before[1]))
    yield server
    resource.prlimit(server.process.pid, resource.RLIMIT_DATA, before)
    wait_until(lambda: not list(server.home.glob("*/incoming/*")), "the spooled body to go")


def first_line(server, head, body=()):
    """The reply's status line, read without the request having been completed."""
    with socket.create_connection(("127.0.0.1", server.port), timeout=120) as client:
        client.sendall(
            f"POST /v1/fit HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {server.key}\r\n{head}\r\n\r\n".encode()
        )
        for chunk in body:
            client.sendall(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        return client.makefile().readline()


def test_it_makes_a_key_that_it_keeps_private_and_never_logs(server):
    assert server.http.get("/v1/jobs", headers={"Authorization": ""}).status_code == 401
    assert server.http.get("/v1/jobs").status_code == 200
    assert (server.home / "api-key").read_text() == server.key
    assert (server.home / "api-key").stat().st_mode & 0o077 == 0
    assert server.key not in server.stderr


def test_a_declared_size_past_the_limit_is_refused_before_any_of_the_body(capped):
    assert " 413 " in first_line(capped, f"Content-Length: {LIMIT + 1}")


def test_a_chunked_body_is_refused_as_it_passes_the_limit(capped):
    assert " 413 " in first_line(capped, "Transfer-Encoding: chunked", itertools.repeat(b" " * MB, LIMIT // MB + 1))


def test_a_compressed_body_is_refused_as_it_expands_past_the_limit(capped):
    bomb = gzip.compress(b" " * 32 * MB) * 30

    assert capped.http.post("/v1/fit", content=bomb, headers={"Content-Encoding": "gzip"}).status_code == 413


@pytest.mark.parametrize("kind", ["json", "multipart"])
def test_a_body_larger_than_the_memory_left_is_accepted(capped, kind):
    spec = b'"task": "fit", "model": "weibull"}'
    part = b'\r\n--b\r\nContent-Disposition: form-data; name="%s"\r\n\r\n'
    media_type, start, row, end = {
        "json": ("application/json", b'{"data": {"speed": [', b"7.5,", b"1]}, " + spec),
        "multipart": (
            "multipart/form-data; boundary=b",
            part[2:] % b"file" + b"speed\n",
            b"7.5\n",
            part % b"spec" + b"{" + spec + b"\r\n--b--\r\n",
        ),
    }[kind]
    body = itertools.chain([start], itertools.repeat(row * (MB // 4), 128), [end])

    reply = capped.http.post("/v1/jobs", content=body, headers={"Content-Type": media_type})

    assert reply.status_code == 202, reply.text
    (stored,) = capped.home.glob(f"*/blobs/{reply.json()['id']}.data")
    assert stored.stat().st_size > 128 * MB > HEADROOM
    assert capped.http.delete(reply.headers["Location"]).status_code == 204


def test_a_port_in_use_is_named(server):
    command = [sys.executable, "-m", "service", "serve", "--port", str(server.port)]

    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)

    assert ended.returncode == 2
    assert f"127.0.0.1:{server.port}" in ended.stderr
