"""A client made from the published spec, by a standard generator."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import load_workbook

from tests.harness import figures, until

SPEC = Path("openapi/openapi.json").resolve()
# Its hooks only format the code.
CONFIG = {"post_hooks": []}


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Imports a module of the client."""
    folder = tmp_path_factory.mktemp("generated")
    (folder / "config.json").write_text(json.dumps(CONFIG))
    options = "--path", SPEC, "--meta", "none", "--output-path", "cva_client", "--config", "config.json"
    command = sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning", *options
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: importlib.import_module(f"cva_client.{name}")


@pytest.fixture
def call(generated, service):
    with generated("client").Client(str(service.base_url), httpx_args={"trust_env": False}) as client:
        yield lambda route, *path, **given: generated(f"api.{route}").sync(*path, client=client, **given)


def test_it_submits_a_job_and_reads_the_result(generated, call, service):
    request = generated("models").JobRequest.from_dict(json.loads(Path("examples/swap.json").read_text()))
    job = call("jobs.submit_job", body=request)
    until(lambda: call("jobs.get_job", job.id, wait=5).ended_at)
    result = call("jobs.get_job_result", job.id)
    assert result.total.cva.value == figures(service, job.id)["total"]["cva"]["value"] > 0
    assert result.netting_sets[0].profile.dates[-1].year == 2036


def test_it_submits_only_the_required_fields_and_downloads_the_workbook(generated, call):
    example = json.loads(Path("examples/swap.json").read_text())
    required = {name: example[name] for name in ("market", "currency", "netting_sets")}
    job = call("jobs.submit_job", body=generated("models").JobRequest.from_dict(required))
    workbook = call("spreadsheets.download_result_xlsx", job.id, wait=60)
    assert "Summary" in load_workbook(workbook.payload).sheetnames


def test_it_reads_a_refusal(generated, call):
    wrong = json.loads(Path("examples/swap.json").read_text()) | {"investor": "NOBODY"}
    problem = call("jobs.submit_job", body=generated("models").JobRequest.from_dict(wrong))
    assert (problem.status, problem.errors[0].path) == (422, "investor")


def test_it_imports_a_sheet(generated, call):
    template = call("spreadsheets.get_trades_template")
    answer = call("spreadsheets.import_trades", body=generated("types").File(template.encode()))
    assert answer.trades["acme-isda"][0].fixed.rate == 0.04
