import os
import subprocess
import sys
from pathlib import Path

from tests.api.desk_day import morning
from tests.harness import Cluster, client_for

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "ignored_auth",
]
# Their bodies are parts of a job's request, whose every field the slow coverage phase tries already.
CONFIG = """
[[operations]]
include-operation-id = ["put_book", "put_book_market", "put_netting_set", "put_trade", "quote"]
phases.coverage.enabled = false
"""


def store_the_examples_book(cluster):
    """Or a book's routes would only ever answer 404."""
    book = {"market": morning(), "currency": "USD", "simulation": {"paths": 1024}}
    with client_for(cluster.url, "key") as client:
        for path, body in (("", book), ("/netting-sets/acme-isda", {"counterparty": "ACME", "trades": []})):
            client.put(f"/v1/books/desk{path}", json=body).raise_for_status()


def test_generated_requests_get_no_500_and_no_answer_outside_the_spec(tmp_path):
    # A service of its own, with limits that keep whatever is accepted small.
    with Cluster(api_keys="fuzz:key", max_paths=20_000) as cluster:
        cluster.start("redis", "api", "worker").await_ready()
        store_the_examples_book(cluster)
        (tmp_path / "schemathesis.toml").write_text(CONFIG)
        options = {
            "--header": "Authorization: Bearer key",
            "--checks": ",".join(CHECKS),
            "--phases": "examples,coverage,fuzzing",
            "--seed": "1",
            "--max-examples": "20",
            "--generation-database": "none",
            "--suppress-health-check": "all",
            "--request-timeout": "120",
        }
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{cluster.url}/openapi.json"]
        words = [word for option in options.items() for word in option]
        env = os.environ | {"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("fuzz_hooks.py"))}
        run = subprocess.run([*command, *words], cwd=tmp_path, env=env, capture_output=True, text=True)
        failures = [line for line in cluster.log("api").splitlines() if '"exception"' in line]
        assert run.returncode == 0, "\n".join([run.stdout, *failures])
        assert "a step failed" not in cluster.log("worker")
