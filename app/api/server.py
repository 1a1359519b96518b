"""Runs the API under uvicorn. As a program, it serves on the inherited socket whose number it is given."""

import socket
import sys

import uvicorn

from app.api.application import create_app
from app.logs import configure_logs
from app.settings import Settings
from app.tuning import tune_process

# Long polls and event streams are cut after this; their jobs go on.
SHUTDOWN_SECONDS = 2


def serve_api(settings: Settings, listener: socket.socket) -> None:
    configure_logs(settings.log_level)
    app = create_app(settings)
    tune_process()
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        # Longer than clients keep an idle connection, so that none is closed under a new request.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    serve_api(Settings(), socket.socket(fileno=int(sys.argv[1])))
