"""A job's result as a spreadsheet."""

from typing import Any

from fastapi import APIRouter, Response

from app.api.dependencies import FinishedResult, JobId
from app.api.problems import documented
from app.sheets.results import as_csv, as_xlsx

router = APIRouter(prefix="/cva/jobs/{id}", tags=["spreadsheets"], responses=documented(404, 409))

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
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
def download_result_xlsx(id: JobId, result: FinishedResult) -> Response:
    """The result as a workbook: summary, profiles, and any allocation and sensitivities."""
    return attachment(as_xlsx(result), XLSX, f"cva-{id}.xlsx")


@router.get("/result.csv", **file_of(CSV))
def download_result_csv(id: JobId, result: FinishedResult) -> Response:
    """The workbook's sheets as one table, whose first column names the sheet of each row."""
    return attachment(as_csv(result), CSV, f"cva-{id}.csv")
