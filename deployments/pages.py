"""The routes of a workspace's pages. They read the warehouse; a bridge is left to the deployment `compare`."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.exceptions import ObjectNotFound
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from orsaflow.errors import OrsaflowError
from orsaflow.reports.pages import Pages
from orsaflow.runtime.guards import has_password
from orsaflow.runtime.served import PAGES
from orsaflow.warehouse.comparisons import kept_comparison
from orsaflow.warehouse.difference import Difference
from orsaflow.warehouse.run import REPORT, WORKBOOK
from orsaflow.warehouse.signing import alterations, altered_since_signed

# An imported report is someone else's file, and it is served beside Prefect's API: no script may run in it.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LONGEST_FORM = 4096
Given = dict[str, str]


@dataclass
class Site:
    pages: Pages
    _compare: tuple[UUID, Context] | None = None

    def compare_with(self, deployment: UUID) -> None:
        """Call where Prefect's settings name the server: the threads that answer pages have none of their own."""
        self._compare = deployment, copy_context()

    def routes(self, password: str | None) -> list[Route]:
        def route(path: str, answer: Callable[[Given], Response], method: str = "GET") -> Route:
            async def endpoint(request: Request) -> Response:
                if password and not has_password(request.headers, password):
                    asking = {"WWW-Authenticate": 'Basic realm="orsaflow"'}
                    return PlainTextResponse("Give the server's password.", 401, asking)
                given = {**request.query_params, **await _form(request), **request.path_params}
                try:
                    response = await run_in_threadpool(answer, given)
                except OrsaflowError as error:
                    response = HTMLResponse(self.pages.refusal(str(error), depth=path.count("/") - 1), 404)
                response.headers.update(_HEADERS)
                return response

            return Route(PAGES + path, endpoint, methods=[method])

        return [
            route("", lambda _: RedirectResponse(f"{PAGES}/")),
            route("/", lambda _: HTMLResponse(self.pages.runs())),
            route("/years", lambda _: HTMLResponse(self.pages.years())),
            route("/compare", self._comparison),
            route("/compare", self._ask_for_bridge, "POST"),
            route("/{run}/{file}", self._file),
        ]

    def _file(self, given: Given) -> Response:
        run = self.pages.workspace.open_run(given["run"])
        file = {REPORT: run.report, WORKBOOK: run.workbook}.get(given["file"])
        if not (file and file.is_file()):
            raise OrsaflowError(f"Run {run.id} has no file {given['file']}.")
        if altered := alterations(run):  # the file would say that it is signed, and nothing of this
            return HTMLResponse(self.pages.refusal(altered_since_signed(run, altered), depth=1), 409)
        return FileResponse(file, filename=f"{run.id}.xlsx" if file == run.workbook else None)

    def _pair(self, given: Given) -> Difference:
        if not (given.get("a") and given.get("b")):
            raise OrsaflowError("Choose two runs in the list.")
        return Difference(*(self.pages.workspace.open_run(given[side]) for side in "ab"))

    def _comparison(self, given: Given) -> Response:
        state = self._state(given.get("bridge", ""))
        fault = state.message or state.name if state and state.is_final() and not state.is_completed() else ""
        return HTMLResponse(self.pages.compared(self._pair(given), bool(state and not state.is_final()), fault or ""))

    def _ask_for_bridge(self, given: Given) -> Response:
        pair, workspace = self._pair(given), self.pages.workspace
        query = {"a": pair.a.id, "b": pair.b.id}
        valued = "capital" in pair.a and "capital" in pair.b
        if self._compare and valued and not kept_comparison(workspace, pair.a.id, pair.b.id):
            deployment, context = self._compare
            with context.copy().run(get_client, sync_client=True) as client:
                query["bridge"] = str(client.create_flow_run_from_deployment(deployment, parameters=dict(query)).id)
        return RedirectResponse(f"compare?{urlencode(query)}", 303)

    def _state(self, flow_run_id: str) -> State | None:
        if self._compare:
            with suppress(ValueError, ObjectNotFound):
                asked = UUID(flow_run_id)
                with self._compare[1].copy().run(get_client, sync_client=True) as client:
                    return client.read_flow_run(asked).state
        return None


async def _form(request: Request) -> Given:
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > _LONGEST_FORM:
            return {}
    return dict(parse_qsl(body.decode(errors="replace")))
