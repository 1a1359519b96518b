"""`python -m worker N` runs a Celery worker of N processes."""

import sys
import warnings

from celery.exceptions import SecurityWarning

from app.tuning import tune_process
from worker.celery_app import celery

# Celery warns root about the code that a message could carry. Ours are JSON, and carry nothing.
warnings.simplefilter("ignore", SecurityWarning)
tune_process()
worker = celery.Worker(
    concurrency=int(sys.argv[1]),
    quiet=True,
    redirect_stdouts=False,
    without_gossip=True,
    without_heartbeat=True,
    without_mingle=True,
)
worker.start()
sys.exit(worker.exitcode)
