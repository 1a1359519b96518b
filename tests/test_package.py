"""The package, installed away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.harness import PATIENCE_SECONDS, client_for

ROOT = Path(__file__).parent.parent
UV = ROOT / "scripts" / "uv"
ENV = {
    name: value for name, value in os.environ.items() if not name.startswith(("CVA_", "GIT_", "PYTHONPATH"))
}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(UV, "build", "--wheel", "--out-dir", folder / "dist", ROOT, cwd=folder)
    [built] = (folder / "dist").glob("*.whl")
    return built


def git_url(folder):
    """Of a repository that holds the sources as they are now, committed or not."""
    for package in ("app", "worker"):
        shutil.copytree(ROOT / package, folder / package)
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, folder)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        run(*git, *arguments, cwd=folder)
    return f"git+{folder.as_uri()}"


def borrow_bytecode(venv):
    """From this environment, to save compiling it. Python ignores any that does not match its source."""
    ours, [theirs] = Path(sysconfig.get_path("purelib")), venv.glob("lib/*/site-packages")
    for folder, _, _ in list(os.walk(theirs)):
        cache = Path(folder, "__pycache__")
        if (lent := ours / cache.relative_to(theirs)).is_dir() and not cache.exists():
            shutil.copytree(lent, cache, copy_function=os.symlink)


@pytest.fixture(scope="module", params=[wheel, git_url])
def cva(request, tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    requirement, venv, locked = request.param(source), tmp_path_factory.mktemp("venv"), source / "locked.txt"
    run(UV, "venv", "--python", "python3", venv, cwd=venv)
    # The locked versions, so that a new release of a dependency cannot fail this test.
    locked.write_text(run(UV, "export", "--frozen", "--no-emit-project", "--no-hashes", cwd=venv))
    options = "--python", venv, "--constraints", locked, "--no-compile-bytecode"
    run(UV, "pip", "install", *options, requirement, cwd=venv)
    shutil.rmtree(source)
    borrow_bytecode(venv)
    yield venv / "bin" / "cva"
    shutil.rmtree(venv)


def test_run(cva, tmp_path):
    shutil.copy(ROOT / "examples" / "swap.json", tmp_path / "job.json")
    # A user's own packages of these names must not be taken for ours.
    for name in ("app", "worker"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    result = json.loads(run(cva, "run", "job.json", "--json", cwd=tmp_path))
    assert result["total"]["cva"]["value"] > 0


def test_serve_with_the_page_and_the_templates(cva, tmp_path):
    command = cva, "serve", "--port", "0", "--workers", "1"
    with subprocess.Popen(command, cwd=tmp_path, env=ENV, stdout=subprocess.PIPE, text=True) as server:
        try:
            with client_for(server.stdout.readline().split()[-1]) as client:
                linked = re.findall(r'(?:src|href)="((?:/|\./)?desk/[^"]+)"', client.get("/").text)
                assert any(path.endswith(".js") for path in linked)
                web = ROOT / "app" / "web"
                shipped = [f"desk/{file.relative_to(web)}" for file in web.rglob("*") if file.is_file()]
                templates = [f"v1/imports/{kind}/template" for kind in ("quotes", "trades")]
                paths = [*linked, *shipped, *templates, "docs", "readyz"]
                assert [path for path in paths if not client.get(path).is_success] == []
        finally:
            server.terminate()
            server.wait(PATIENCE_SECONDS)
    assert server.returncode == 0
