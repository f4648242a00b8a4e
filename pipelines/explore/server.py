"""The page's server. It listens on loopback, answers only its own page, and writes nothing."""

import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    Response,
)
from starlette.routing import Route

from assets.what_if.explorer import Explorer, Moved
from assets.what_if.levers import positions
from creditstress.errors import CreditStressError
from pipelines.explore import page
from pipelines.terminal.console import say

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_STATIC = {
    "plotly.js": distribution("plotly").locate_file("plotly/package_data/plotly.min.js"),
    **{n: files("creditstress.report") / "web" / n for n in ("report.js", "report.css")},
    **{n: files("pipelines.explore") / "web" / n for n in ("explore.js", "explore.css")},
}


async def _own_page_only(request: Request, call_next: RequestResponseEndpoint) -> Response:
    """A browser says which site a request comes from. `none` is an address typed or opened."""
    own, headers = f"http://{request.headers['host']}", request.headers
    if (
        headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        or headers.get("origin", own) != own
        or not headers.get("referer", f"{own}/").startswith(f"{own}/")
    ):
        return PlainTextResponse("Other sites may not ask. Type this page's address.", 403)
    response = await call_next(request)
    response.headers.update(_HEADERS)
    return response


async def _refusal(_: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error), 400)


def application(explorer: Explorer) -> Starlette:
    """No handler awaits, so the explorer answers one request at a time."""

    def asked(request: Request) -> tuple[str, Moved]:
        given = dict(request.query_params)
        return given.pop("start", explorer.starts[0]), positions(given)

    async def form(_: Request) -> Response:
        return HTMLResponse(page.form(explorer))

    async def results(request: Request) -> Response:
        return JSONResponse(page.results(explorer, *asked(request), checked=False))

    async def checked(request: Request) -> Response:
        return JSONResponse(page.results(explorer, *asked(request), checked=True))

    async def scenario(request: Request) -> Response:
        start, moved = asked(request)
        text, name = explorer.file(start, moved), quote(f"{explorer.name(start)}.csv")
        headers = {"Content-Disposition": f"attachment; filename*=utf-8''{name}"}
        return Response(text, media_type="text/csv", headers=headers)

    async def static(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _STATIC:
            return PlainTextResponse("Not found", 404)
        # Windows' registry may give a script another type, which `nosniff` would then refuse.
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return FileResponse(Path(str(_STATIC[name])), media_type=kind)

    pages = {"/": form, "/results": results, "/checked": checked, "/scenario": scenario}
    pages["/static/{name}"] = static
    return Starlette(
        routes=[Route(path, handler) for path, handler in pages.items()],
        middleware=[
            Middleware(TrustedHostMiddleware, allowed_hosts=[HOST, "localhost"]),
            Middleware(BaseHTTPMiddleware, dispatch=_own_page_only),
        ],
        exception_handlers={CreditStressError: _refusal},
    )


def serve(explorer: Explorer, port: int, browser: bool) -> None:
    """Until Ctrl-C. The address goes to standard output."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise CreditStressError(
            f"Port {port} cannot be used ({error.strerror}). Give another --port, or none."
        ) from None
    address = f"http://{HOST}:{listener.getsockname()[1]}/"
    print(address, flush=True)
    say("Open that address. Nothing is stored or published. Ctrl-C stops.")
    if browser and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(application(explorer), log_level="warning", ws="none", lifespan="off")
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
