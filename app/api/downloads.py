"""A job's result as a spreadsheet."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from app.api.caching import conditional
from app.api.dependencies import JobId
from app.api.problems import documented
from app.api.waiting import ResultJson
from app.schemas.results import JobResult
from app.sheets.results import as_csv, as_xlsx

router = APIRouter(prefix="/cva/jobs/{id}", tags=["spreadsheets"], responses=documented(404, 409))

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
GZIP = "application/gzip"
BINARY = {"schema": {"type": "string", "format": "binary"}}


def file_of(media_type: str) -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    content = {media_type: {"schema": {"type": "string"}} if media_type == CSV else BINARY}
    return {"response_class": Response, "responses": {200: {"description": "The file.", "content": content}}}


def attachment(data: bytes, media_type: str, name: str) -> Response:
    return Response(
        data, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )


@router.get("/result.xlsx", **file_of(XLSX))
def download_result_xlsx(id: JobId, result: ResultJson, http: Request) -> Response:
    """The result as a workbook: summary, profiles, and any allocation and sensitivities."""
    return _download(http, result, as_xlsx, XLSX, f"cva-{id}.xlsx")


@router.get("/result.csv", **file_of(CSV))
def download_result_csv(id: JobId, result: ResultJson, http: Request) -> Response:
    """The workbook's sheets as one table, whose first column names the sheet of each row."""
    return _download(http, result, as_csv, CSV, f"cva-{id}.csv")


def _download(
    http: Request, result: str, write: Callable[[JobResult], bytes], media_type: str, name: str
) -> Response:
    def render() -> Response:
        return attachment(write(JobResult.model_validate_json(result)), media_type, name)

    return conditional(http, result, media_type, render)
