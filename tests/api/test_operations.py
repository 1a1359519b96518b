import re

from prometheus_client.parser import text_string_to_metric_families

from tests.harness import figures, job_request, submit


def test_metrics_count_requests_and_jobs(service):
    figures(service, submit(service, job_request()))
    families = text_string_to_metric_families(service.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["cva_request_seconds_count", "submit_job", "202"] >= 1
    succeeded = samples["cva_jobs_total", "succeeded"]
    assert samples["cva_job_seconds_bucket", "65536.0"] == samples["cva_job_seconds_count",] == succeeded >= 1
    assert samples["cva_redis_up",] == 1
    assert {
        ("cva_workers",),
        ("cva_queue_jobs",),
        ("cva_retries_total",),
        ("cva_curve_cache_total", "hit"),
    } <= set(samples)


def test_the_docs_page_loads_only_from_the_service(service):
    links = re.findall(r'(?:src|href)="(.*?)"', service.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and service.get(link).is_success for link in links)


def test_unknown_routes_and_methods_are_problems_too(service):
    for answer, status in ((service.get("/v1/nothing"), 404), (service.put("/v1/markets"), 405)):
        assert (answer.json()["status"], answer.headers["Content-Type"]) == (
            status,
            "application/problem+json",
        )
