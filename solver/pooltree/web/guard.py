"""Who may reach the page. These are patients' results, and any site can send a browser here."""

from collections.abc import Callable, Iterable
from hmac import compare_digest
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    ),
    ("Cache-Control", "no-store"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
]


def guarded(app: WSGIApplication, token: str) -> WSGIApplication:
    """The token begins every path, as a cookie would go to every port of this machine."""

    def serve(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        _, given, rest = [*environ.get("PATH_INFO", "").split("/", 2), "", ""][:3]
        reason = _reason_to_refuse(environ, compare_digest(given.encode(), token.encode()))
        if reason:
            start_response("403 Forbidden", [("Content-Type", "text/plain"), *_HEADERS])
            return [reason.encode()]
        environ["SCRIPT_NAME"], environ["PATH_INFO"] = f"/{token}", f"/{rest}"

        def respond(
            status: str, headers: list[tuple[str, str]], error: object = None
        ) -> Callable[[bytes], object]:
            return start_response(status, _with_ours(headers))

        return app(environ, respond)

    return serve


def _reason_to_refuse(environ: WSGIEnvironment, has_token: bool) -> str | None:
    host = environ.get("HTTP_HOST", "")
    port = environ["SERVER_PORT"]
    if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        return "This page answers only at 127.0.0.1."
    if environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
        return "This request came from another site."
    return None if has_token else "Open the whole address that pooltree serve printed."


def _with_ours(headers: list[tuple[str, str]]) -> list[tuple[str, str]]:
    given = {name for name, _ in headers}
    return headers + [header for header in _HEADERS if header[0] not in given]
