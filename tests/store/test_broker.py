"""Each form of address leads the store and Celery to the same server. TLS goes through a relay."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from urllib.parse import quote

import pytest
from pydantic import ValidationError
from redis import ConnectionError

from app.settings import Settings
from app.store.broker import celery_app, send
from app.store.connection import connect
from app.store.keys import celery_queue
from tests.harness import Cluster, client_for, figures, free_port, job_request, submit, until


@contextmanager
def tls_relay(certificate, key, target):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def relay(connection, *_):
        inner = socket.socket(socket.AF_UNIX)
        with inner, suppress(OSError), context.wrap_socket(connection, server_side=True) as outer:
            inner.connect(str(target))
            while data := (source := select.select([outer, inner], [], [])[0][0]).recv(2**16):
                (inner if source is outer else outer).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.fixture(scope="module")
def secured():
    """The cluster, the relay's address, and the certificate, which names only 127.0.0.1."""
    with Cluster() as cluster:
        certificate, key = cluster.folder / "certificate.pem", cluster.folder / "key.pem"
        make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
        until(cluster.start("redis").redis.ping)
        with tls_relay(certificate, key, cluster.socket) as port:
            yield cluster, port, certificate


def test_a_job_runs_over_tls(secured):
    cluster, port, certificate = secured
    cluster.settings["redis_url"] = f"rediss://127.0.0.1:{port}/2?ssl_ca_certs={certificate}"
    with client_for(cluster.start("api", "worker").await_ready().url) as client:
        assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0


@pytest.mark.parametrize("url", ["rediss://127.0.0.1:{}", "rediss://localhost:{}?ssl_ca_certs={}"])
def test_a_certificate_that_is_untrusted_or_for_another_name_is_refused(secured, url):
    url = url.format(*secured[1:])
    with pytest.raises(ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
        connect(url).ping()
    celery = celery_app(url)
    with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
        celery.connection().connect()


PASSWORD = "p@ss/w:rd?#% +é"
SECRET = quote(PASSWORD, safe="")


@pytest.fixture(scope="module")
def locked():
    """A server with a password and a second user, on a port and on a socket with an awkward name."""
    port = free_port()
    with Cluster(["--port", str(port), "--bind", "127.0.0.1"]) as cluster:
        until(cluster.start("redis").redis.ping)
        cluster.redis.execute_command("ACL SETUSER desk on", f">{PASSWORD}", "~*", "&*", "+@all")
        cluster.redis.config_set("requirepass", PASSWORD)
        (odd := cluster.folder / "a b%20#c.sock").symlink_to(cluster.socket)
        yield cluster, {"port": port, "socket": cluster.socket, "odd": quote(str(odd)), "secret": SECRET}


@pytest.mark.parametrize(
    "form",
    [
        "unix://{socket}?password={secret}",
        "unix://:{secret}@{odd}?db=3",
        "unix://{socket}?username=desk&password={secret}&db=4&socket_timeout=5",
        "redis://:{secret}@127.0.0.1:{port}",
        "redis://desk:{secret}@localhost:{port}/5?client_name=cva&health_check_interval=10",
        "redis://127.0.0.1:{port}/1?db=6&password={secret}",
        "redis://?host=127.0.0.1&port={port}&password={secret}&db=7",
    ],
)
def test_celery_sends_to_the_database_that_the_store_reads(locked, form):
    url = Settings(redis_url=form.format(**locked[1])).redis_address
    send(celery_app(url), ["job/0/1"], urgent=True)
    assert "'job_id': 'job'" in connect(url).rpop(celery_queue())


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_job_runs_on_a_socket_with_a_password(locked, protocol):
    cluster, parts = locked
    cluster.settings["redis_url"] = (
        f"unix://{parts['odd']}?password={SECRET}&db={protocol + 6}&protocol={protocol}"
    )
    with client_for(cluster.start("api", "worker").url) as client:
        until(lambda: client.get("/readyz").is_success)
        assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0
        assert len(client.get("/v1/cva/jobs").json()["jobs"]) == 1
    cluster.kill("api", "worker")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://:secret@127.0.0.1", "expected a redis://"),
        ("unix://valkey.sock?password=secret", "whole path"),
        ("redis://:secret@127.0.0.1/prod", "must be a number"),
        ("redis://:secret@127.0.0.1?decode_responses=0", "decode_responses is not supported"),
        ("redis://127.0.0.1?pasword=secret", "pasword is unknown"),
        ("redis://:secret@127.0.0.1?ssl_ca_certs=ca.pem", "ssl_ca_certs is unknown"),
    ],
)
def test_an_address_that_cannot_work_is_refused_without_being_quoted(url, cause):
    with pytest.raises(ValidationError, match=cause) as refusal:
        Settings(redis_url=url)
    assert "secret" not in str(refusal.value)
