"""The page behind a proxy that serves it under a path prefix, and nothing else."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.harness import Cluster, client_for, job_request

PREFIX = "/risk/cva"


class Proxy(BaseHTTPRequestHandler):
    def forward(self):
        if not self.path.startswith(f"{PREFIX}/"):
            self.server.strays.append(self.path)
            self.send_error(404)
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = self.path.removeprefix(PREFIX)
        with self.server.api.stream(self.command, path, content=body, headers=dict(self.headers)) as answer:
            self.send_response_only(answer.status_code)
            for name, value in answer.headers.items():
                if name != "transfer-encoding":
                    self.send_header(name, value)
            self.end_headers()
            for chunk in answer.iter_raw():
                self.wfile.write(chunk)

    do_GET = do_POST = forward  # noqa: N815


@pytest.fixture
def proxy():
    with (
        Cluster(root_path=PREFIX).start("redis", "api", "worker") as cluster,
        client_for(cluster.await_ready().url) as api,
        ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server,
    ):
        server.api, server.strays = api, []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_the_whole_page_works_under_a_prefix(proxy, open_desk):
    url = f"http://127.0.0.1:{proxy.server_port}{PREFIX}/"
    desk = open_desk(url)
    desk.load(job_request())
    desk.go("Credit")
    assert set(desk.series("Hazard rates")) == {"ACME", "BANK"}
    desk.click("Import quotes")
    desk.page.get_by_label("Or cells pasted").fill(desk.download("Download a template").decode())
    desk.click("Import")
    expect(desk.field("GLOBEX, 5Y")).to_have_value("240")
    desk.click("Undo")

    id = desk.run()
    assert desk.page.url == f"{url}#/results/{id}"
    assert b"ACME" in desk.download("Download CSV")
    desk.go("Pre-deal")
    expect(desk.tile("Charge")).to_be_visible()
    assert desk.page.get_by_role("link", name="API").evaluate("link => link.href") == f"{url}docs"
    assert proxy.strays == []
