"""Prints and saves the service's answers."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.cli.client import Service, job_path
from app.cli.console import say
from app.cli.files import write_bytes


def show(answer: Any, as_tables: Callable[[Any], None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer, indent=2))
    else:
        as_tables(answer)
    warn(answer)


def warn(answer: Any, prefix: str = "") -> None:
    for warning in answer.get("warnings", ()):
        say("warning", prefix + warning)


def save(service: Service, job_id: str, path: Path | None) -> None:
    if path:
        write_bytes(path, service.send("GET", f"{job_path(job_id)}/result{path.suffix.lower()}").content)
