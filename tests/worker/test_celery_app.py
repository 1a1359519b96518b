import base64
import json
import pickle

from app.store.queue import CELERY_QUEUE, DRAIN_TASK
from tests.harness import Cluster, client_for, figures, job_request, submit, until


def test_a_pickled_message_is_dropped_unread_and_work_goes_on():
    message = {
        "body": base64.b64encode(pickle.dumps([[], {}, {}])).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
        "headers": {"task": DRAIN_TASK, "id": "pickled"},
        "properties": {"body_encoding": "base64", "delivery_tag": "pickled", "delivery_info": {}},
    }
    with Cluster() as cluster, client_for(cluster.url) as client:
        cluster.start("redis", "api", "worker").await_ready()
        cluster.redis.lpush(CELERY_QUEUE, json.dumps(message))
        until(lambda: "ContentDisallowed" in cluster.log("worker"))
        assert figures(client, submit(client, job_request()))["total"]["cva"]["value"] > 0
