import uuid

from tests.harness import JOBS, ended, endless_request, figures, job_request, submit


def pages(service, **query):
    page = service.get(JOBS, params=query).json()
    ids = [job["id"] for job in page["jobs"]]
    return [ids, *pages(service, **query | {"cursor": page["next_cursor"]})] if page["next_cursor"] else [ids]


def test_a_label_is_repeated_and_moves_no_figure(service):
    label = "Zürich & co, 100% \x00"
    labelled, plain = submit(service, job_request(label=label)), submit(service, job_request())
    assert (ended(service, labelled)["label"], ended(service, plain)["label"]) == (label, None)
    assert service.get(f"{JOBS}/{labelled}/request").json()["label"] == label
    assert figures(service, labelled) == figures(service, plain)
    assert pages(service, label=label) == [[labelled]]


def test_filtered_pages_are_full_and_the_last_has_no_cursor(service):
    label, done = uuid.uuid4().hex, []
    for _ in range(4):
        done.insert(0, ended(service, submit(service, job_request(label=label)))["id"])
        submit(service, job_request(label=f"{label}-other"))
    cancelled = submit(service, endless_request() | {"label": label})
    service.delete(f"{JOBS}/{cancelled}")
    assert pages(service, label=label, status="succeeded", limit=2) == [done[:2], done[2:]]
    assert pages(service, label=label, status=["cancelled", "succeeded"]) == [[cancelled, *done]]
    assert pages(service, label=label, status="failed") == [[]]
    assert {job["status"] for job in service.get(f"{JOBS}?status=cancelled").json()["jobs"]} == {"cancelled"}


def test_an_unknown_status_is_refused(service):
    answer = service.get(JOBS, params={"status": "done"})
    assert answer.status_code == 422
    assert '"done"' in answer.json()["detail"]
