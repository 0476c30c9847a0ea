"""What every request passes first: the token, the defence against web pages, and its size."""

import secrets
from collections.abc import Callable
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mgkit.api import limits
from mgkit.base.errors import InputError
from mgkit.base.hosting import is_loopback
from mgkit.data.documents import parse_document

PAGE = "/docs"
_COOKIE = "mgkit_token"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    """Lets in programs and the server's own page, with the token if there is one."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        instead = self._instead(Request(scope)) if scope["type"] == "http" else None
        await (instead or self.app)(scope, receive, with_headers)

    def _instead(self, request: Request) -> Response | None:
        headers, is_page = request.headers, request.scope["path"] in ("/", PAGE)
        host = headers.get("host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if self.token is None and not is_loopback(name):  # a page's own name may lead here
            return _refusal(403, "Call this server 127.0.0.1 or localhost.")
        is_foreign = headers.get("origin", f"://{host}").partition("://")[2] != host
        is_foreign |= headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if is_foreign and not is_page:
            return _refusal(403, "This server takes no requests from web pages.")
        if self.token is None:
            return None
        if is_page and self._is_token(request.query_params.get("token", "")):
            response = RedirectResponse(PAGE, 303)
            response.set_cookie(_COOKIE, self.token, httponly=True, samesite="lax")
            return response
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if self._is_token(given if scheme.lower() == "bearer" else request.cookies.get(_COOKIE)):
            return None
        advice = f"Send 'Authorization: Bearer TOKEN', or open {PAGE}?token=TOKEN in a browser."
        return _refusal(401, f"The server's token is needed. {advice}")

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest(ascii(given), ascii(self.token))


def _refusal(status: int, message: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"detail": message}, status, headers)


class _Request(Request):
    """Its body is read up to the limit, and parsed as a scenario file is."""

    content: bytes | None = None

    async def body(self) -> bytes:
        if self.content is None:
            # A web page cannot send this type without leave, which the server never gives.
            if not self.headers.get("content-type", "").lower().startswith("application/json"):
                raise HTTPException(415, "Send JSON, with 'Content-Type: application/json'.")
            _check_size(int(self.headers.get("content-length", 0)))
            content = bytearray()
            async for chunk in self.stream():
                content += chunk
                _check_size(len(content))
            self.content = bytes(content)
        return self.content

    async def json(self) -> Any:
        try:
            return await run_in_threadpool(_parsed, await self.body())
        except InputError as error:
            raise HTTPException(422, str(error)) from None


def _check_size(size: int) -> None:
    if size > limits.BODY_MB * 1e6:
        raise HTTPException(413, f"The body is over this server's limit of {limits.BODY_MB} MB.")


def _parsed(body: bytes) -> Any:
    content = parse_document(body, "body.json").content
    limits.check_content(content)
    return content


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Any]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            return await handle(_Request(request.scope, request.receive))

        return guarded
