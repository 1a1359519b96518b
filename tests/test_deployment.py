"""The container files, as far as they can be checked with no Docker engine."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from redis import AuthenticationError
from typer import Typer
from typer.main import get_command

from app.cli import serving
from app.store.connection import connect
from tests.harness import Cluster, client_for, figures, free_port, job_request, submit

ROOT = Path(__file__).parent.parent
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instruction(pattern):
    return json.loads(re.search(rf"^{pattern} (\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


@pytest.mark.parametrize(
    "command",
    ["hadolint Dockerfile", "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml"],
)
def test_the_linters_pass(command):
    tool, *arguments = command.split()
    run = subprocess.run([Path(sys.executable).with_name(tool), *arguments], cwd=ROOT, capture_output=True)
    assert run.returncode == 0, run.stdout


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (.*)$", DOCKERFILE, re.MULTILINE) == ["10001"]


def test_the_data_folder_is_a_volume():
    command = instruction("CMD")
    assert instruction("VOLUME") == [command[command.index("--data-dir") + 1]]


def test_the_image_is_built_with_the_projects_uv():
    assert re.search(r"uv==[\d.]+", DOCKERFILE)[0] in (ROOT / "scripts" / "uv").read_text()


@pytest.mark.parametrize(
    "words", [instruction("CMD"), SERVICES["api"]["command"], SERVICES["worker"]["command"]]
)
def test_the_commands_exist(words):
    name, *options = words
    command = Typer()
    command.command()(getattr(serving, name))
    assert get_command(command).make_context(name, options).args == []


def test_the_health_check_follows_the_api(service):
    *_, program = instruction(" +CMD")

    def check(port):
        return subprocess.run([sys.executable, "-c", program.replace("8000", str(port))], capture_output=True)

    assert check(service.base_url.port).returncode == 0
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert check(closed.getsockname()[1]).returncode == 1


def test_a_job_runs_on_redis_as_compose_configures_it():
    assert "ports" not in SERVICES["redis"]
    port = free_port()

    def filled(text):
        text = re.sub(r"\$\{REDIS_PASSWORD.*?\}", "secret", text).replace("redis:6379", f"127.0.0.1:{port}")
        return re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)

    options = [*map(filled, SERVICES["redis"]["command"][1:]), "--bind", "127.0.0.1", "--port", str(port)]
    url = filled(SERVICES["worker"]["environment"]["CVA_REDIS_URL"])
    with Cluster(redis_url=url, redis_options=options) as cluster, client_for(cluster.url) as client:
        cluster.start("api", "worker", "redis").await_ready()
        with pytest.raises(AuthenticationError):
            connect(f"redis://127.0.0.1:{port}").ping()
        assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0
