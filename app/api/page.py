"""The desk page and its files. They hold no data, so they need no key."""

from importlib.resources import files

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

# plotly.js adds an empty style element, and fills it through the CSS object model.
EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
POLICY = [
    "default-src 'none'",
    "script-src 'self'",
    f"style-src 'self' {EMPTY_STYLE}",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
]
HEADERS = {
    "Content-Security-Policy": "; ".join(POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Revalidated on each use, so that an upgrade never mixes old modules with new.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)
page_files = StaticFiles(directory=str(files("app") / "web"))
plotly_files = StaticFiles(packages=[("plotly", "package_data")])


@router.get("/")
async def page(request: Request) -> Response:
    return await _serve(page_files, "index.html", request)


@router.get("/desk/plotly.min.js")
async def chart_library(request: Request) -> Response:
    return await _serve(plotly_files, "plotly.min.js", request)


@router.get("/desk/{path:path}")
async def page_file(path: str, request: Request) -> Response:
    return await _serve(page_files, path, request)


async def _serve(folder: StaticFiles, path: str, request: Request) -> Response:
    response = await folder.get_response(path, request.scope)
    response.headers.update(HEADERS)
    return response
