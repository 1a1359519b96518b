import json
from pathlib import Path

import pytest

from tests.harness import figures, submit
from tests.sheets.files import edited, workbook

QUOTES = [["name", "tenor", "spread", "recovery", "currency"], ["ACME", "5Y", 120, 0.4, "USD"]]
CREDITS = {"ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"5Y": 0.012}}}


def imported(service, kind, data, **options):
    return service.post(f"/v1/imports/{kind}", content=data, params=options)


@pytest.mark.parametrize(
    "media_type", [None, "text/csv", "application/json", "application/x-www-form-urlencoded"]
)
@pytest.mark.parametrize("kind", ["xlsx", "pasted"])
def test_the_kind_of_file_is_told_from_its_content(service, kind, media_type):
    data = workbook(*QUOTES) if kind == "xlsx" else "\n".join("\t".join(map(str, row)) for row in QUOTES)
    headers = {"Content-Type": media_type} if media_type else {}
    answer = service.post("/v1/imports/quotes?spread_unit=bp", content=data, headers=headers)
    assert answer.json()["credits"] == CREDITS
    assert answer.json()["warnings"] == []


def test_a_refusal_shows_the_columns_and_a_mapping_settles_it(service):
    data = "name,tenor,Niveau=EOD (bp),recovery,currency,Own\nACME,5Y,120,0.4,USD,7"
    problem = imported(service, "quotes", data).json()
    unknown = [each["heading"] for each in problem["columns"] if each["status"] == "unknown"]
    assert (problem["status"], unknown) == (422, ["Niveau=EOD (bp)", "Own"])
    assert "spread" in problem["fields"]
    answer = imported(service, "quotes", data, column=["Niveau=EOD (bp)=spread", "Own=ignore"]).json()
    assert answer["credits"] == CREDITS
    assert answer["columns"][2::3] == [
        {"sheet": None, "heading": "Niveau=EOD (bp)", "field": "spread", "status": "read"},
        {"sheet": None, "heading": "Own", "field": None, "status": "ignored"},
    ]


@pytest.mark.parametrize(("mapping", "word"), [("Lost=spread", "'Lost'"), ("spread=sprad", "'sprad'")])
def test_a_mapping_needs_a_heading_of_the_file_and_a_field(service, mapping, word):
    problem = imported(service, "quotes", workbook(*QUOTES), column=mapping, spread_unit="bp").json()
    assert (problem["status"], len(problem["columns"])) == (422, 5)
    assert word in problem["detail"]


def test_faults_come_as_a_problem_that_names_the_cell_or_the_option(service):
    answer = imported(service, "quotes", workbook(*QUOTES, ["BANK", "soon", "60bp", 0.4, "USD"]))
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    assert [(each["path"], each["message"].partition(":")[0]) for each in answer.json()["errors"]] == [
        ("spread_unit", "row 2, column 'spread'"),
        ("B3", "row 3, column 'tenor'"),
    ]


@pytest.mark.parametrize("option", [{"spread_unit": "pips"}, {"spread_units": "bp"}])
def test_a_wrong_option_is_refused(service, option):
    answer = imported(service, "quotes", workbook(*QUOTES), **option)
    assert answer.status_code == 422
    assert [each["path"] for each in answer.json()["errors"]] == list(option)


def test_the_size_limit_applies_to_a_workbook_once_it_is_unpacked(service):
    small = edited(workbook(*QUOTES), b"<sheetData>", b"<sheetData>" + b" " * 2**26)
    answer = imported(service, "quotes", small)
    assert len(small) < 2**20
    assert answer.status_code == 413
    assert "CVA_MAX_BODY_MB" in answer.json()["detail"]


def test_the_templates_make_a_job_that_runs(service):
    sheets = {}
    for kind in ("quotes", "trades"):
        template = service.get(f"/v1/imports/{kind}/template")
        assert template.headers["content-disposition"] == f'attachment; filename="{kind}.csv"'
        sheets |= imported(service, kind, template.content).json()
    job = json.loads(Path("examples/for_sheets.json").read_text())
    job["market"]["credits"] = sheets["credits"]
    job["netting_sets"] = [
        {"id": id, "counterparty": sheets["counterparties"][id], "trades": trades}
        for id, trades in sheets["trades"].items()
    ]
    result = figures(service, submit(service, job | {"simulation": {"paths": 1024}}))
    assert [each["id"] for each in result["netting_sets"] if each["cva"]["value"] > 0] == list(
        sheets["trades"]
    )


def test_the_markets_template_is_a_market(service):
    answer = imported(service, "market", service.get("/v1/imports/market/template").content).json()
    assert answer.pop("warnings") == []
    market = {name: part for name, part in answer.items() if name not in ("columns", "fields", "readings")}
    assert market["fx"]["EURUSD"]["forward_points"] == {"1Y": 0.0215}
    assert service.post("/v1/calibrations", json={"market": market}).json()["warnings"] == []


def test_a_multipart_form_is_refused_with_what_to_send(service):
    answer = service.post("/v1/imports/quotes", files={"file": b"name,tenor,spread"})
    assert answer.status_code == 415
    assert "--data-binary" in answer.json()["detail"]
