"""`python -m worker N` runs a Celery worker of N processes."""

import os
import socket
import sys
import warnings

from celery.exceptions import SecurityWarning
from celery.worker import state

from worker.celery_app import celery

# Celery warns root about the code that a message could carry. Ours are JSON, and name only a step.
warnings.simplefilter("ignore", SecurityWarning)
worker = celery.Worker(
    # Unique, since several may run on one machine and each must answer `celery inspect` for itself.
    hostname=f"cva-{os.getpid()}@{socket.gethostname()}",
    concurrency=int(sys.argv[1]),
    quiet=True,
    redirect_stdouts=False,
    without_gossip=True,
    without_mingle=True,
)
worker.start()
# Celery ends with 1 after SIGINT or SIGQUIT, which a supervisor would take for a fault.
was_stopped = state.should_stop is not None or state.should_terminate is not None
sys.exit(0 if was_stopped else worker.exitcode)
