"""rediss://, through a TLS relay in front of the embedded server, which is built without TLS."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest
from celery import Celery
from redis import ConnectionError

from app.store.connection import connect
from tests.harness import Cluster, client_for, figures, job_request, submit, until
from worker.broker import broker_settings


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
    celery = Celery(set_as_current=False)
    celery.conf.update(broker_settings(url))
    with pytest.raises(ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
        celery.connection().connect()
