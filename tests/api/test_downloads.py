import csv
import io

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from tests.harness import JOBS, endless_request, figures, job_request, submit, swap

IDS = ["=1+1", "-2+3", "@SUM(A1)", "#N/A", 'Société, "A"', "bell\x07", "_x0041_"]
HIDDEN = ["a;=1+1", "a\t=1+1", 'a;"=1+1"', "a; +1", "a\n@A1", "a|=1", "a,=1+1", "a;;-A1"]


@pytest.fixture(scope="module")
def job(service):
    request = job_request(sets=2, measures=["allocation", "sensitivities"])
    request["netting_sets"][0] |= {"id": "=A1", "trades": [swap(id) for id in IDS + HIDDEN]}
    id = submit(service, request)
    return f"{JOBS}/{id}", figures(service, id)


def lines(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_workbook_holds_the_results_figures(service, job):
    path, result = job
    answer = service.get(f"{path}/result.xlsx")
    assert answer.headers["content-disposition"].endswith('.xlsx"')
    book, first = openpyxl.load_workbook(io.BytesIO(answer.content)), result["netting_sets"][0]
    assert book.sheetnames[:5] == ["Summary", "Profiles", "Allocation", "Sensitivities", "Run"]

    for line, source in zip(lines(book["Summary"]), [*result["netting_sets"], result["total"]], strict=True):
        assert line["netting_set"] == source.get("id", "Total")
        given = line["npv"], line["cva"], line["dva_std_error"]
        assert given == pytest.approx((source["npv"], source["cva"]["value"], source["dva"]["std_error"]))
    profile = [line for line in lines(book["Profiles"]) if line["netting_set"] == "=A1"]
    assert [line["date"].date().isoformat() for line in profile] == first["profile"]["dates"]
    assert [line["pfe"] for line in profile] == pytest.approx(first["profile"]["pfe"])
    bumps = [line for line in lines(book["Sensitivities"]) if line["netting_set"] == "=A1"]
    assert [line["cva"] for line in bumps] == pytest.approx(
        [s["cva"]["value"] for s in first["sensitivities"]]
    )
    assert bumps[0]["hedge_std_error"] == pytest.approx(first["sensitivities"][0]["hedge_std_error"])
    assert bumps[0]["hedge_std_error"] > 0


def test_an_id_stays_text_in_the_workbook(service, job):
    book = openpyxl.load_workbook(io.BytesIO(service.get(f"{job[0]}/result.xlsx").content))
    assert [unescape(line["trade"]) for line in lines(book["Allocation"])] == [*IDS, *HIDDEN, "swap"]
    assert not {cell.data_type for sheet in book for row in sheet.rows for cell in row} & {"f", "e"}


def test_the_csv_holds_exact_figures_and_no_formula(service, job):
    path, result = job
    rows = list(csv.DictReader(io.StringIO(service.get(f"{path}/result.csv").content.decode("utf-8-sig"))))
    assert {"summary", "profiles", "allocation", "sensitivities", "run"} <= {row["table"] for row in rows}
    assert (rows[0]["netting_set"], float(rows[0]["npv"])) == ("'=A1", result["netting_sets"][0]["npv"])
    shares = [row for row in rows if row["table"] == "allocation"][: len(IDS)]
    assert [row["trade"] for row in shares] == ["'=1+1", "'-2+3", "'@SUM(A1)", *IDS[3:]]
    assert [float(row["cva"]) for row in shares] == [
        s["cva"] for s in result["netting_sets"][0]["allocation"][: len(IDS)]
    ]


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_the_csv_holds_no_formula_under_any_separator(service, job, separator):
    text = service.get(f"{job[0]}/result.csv").content.decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert "a;'=1+1" in text
    for cell in cells:
        if cell.lstrip().startswith(tuple("=+-@")):
            assert float(cell) <= 0


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_a_job_without_a_result_has_no_download(service, kind):
    id = submit(service, endless_request())
    service.delete(f"{JOBS}/{id}")
    assert service.get(f"{JOBS}/{id}/result.{kind}").status_code == 409
    assert service.get(f"{JOBS}/nothing/result.{kind}").status_code == 404
