"""Files in and out. What the browser says only ever picks from the visit's own lists, or is shown as a name."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from icc_bayes.app.screens.screen import DOWNLOADS
from icc_bayes.app.screens.visit import Visit
from icc_bayes.app.work import jobs
from icc_bayes.app.work.workspace import TOO_LARGE
from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import reason_for

_GONE = "That is no longer here. If the page was reloaded or the app restarted, start again."


def transfer_routes(visits: Mapping[str, Visit]) -> list[Route]:
    async def upload(request: Request) -> Response:
        visit, field = visits.get(request.path_params["visit"]), request.path_params["field"]
        screen = visit.screens.get(request.path_params["screen"]) if visit else None
        if not (visit and screen and field in screen.form.uploads):
            return PlainTextResponse(_GONE, 404)
        file = visit.workspace.new_upload(request.query_params.get("name", ""))
        if refusal := await _receive(request, file.path):
            visit.workspace.delete(file)
            return refusal
        screen.received(field, file)
        return Response(status_code=204)

    async def download(request: Request) -> Response:
        visit, ending = visits.get(request.path_params["visit"]), request.path_params["ending"]
        file = visit.downloadable(request.path_params["key"]) if visit else None
        if not (visit and file and ending in DOWNLOADS):
            return PlainTextResponse(_GONE, 404)
        try:
            content = await visit.pool.answer(jobs.export, file, visit.workspace.new_path(f".{ending}"))
        except DataError as error:
            return PlainTextResponse(str(error), 409)
        disposition = f"attachment; filename*=utf-8''{quote(file.name.removesuffix('json') + ending, safe='')}"
        return Response(content, media_type="application/octet-stream", headers={"content-disposition": disposition})

    return [
        Route("/{visit}/upload/{screen}/{field}", upload, methods=["POST"]),
        Route("/{visit}/download/{key}/{ending}", download),
    ]


async def _receive(request: Request, path: Path) -> Response | None:
    """Write the body to ``path``, or say why not. It is counted as it comes, as its stated length may be absent."""
    too_large = PlainTextResponse(TOO_LARGE, 413)
    if int(request.headers.get("content-length", 0)) > limits.UPLOAD_BYTES:
        return too_large
    try:
        with path.open("xb") as stream:
            async for chunk in request.stream():
                if stream.tell() + len(chunk) > limits.UPLOAD_BYTES:
                    return too_large
                stream.write(chunk)
    except ClientDisconnect:
        return PlainTextResponse(_GONE, 400)
    except OSError as error:
        return PlainTextResponse(f"The file could not be stored: {reason_for(error)}.", 507)
    return None
