"""The routes, and their OpenAPI description."""

import asyncio
import mimetypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, HTTPException, Path, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi_offline import FastAPIOffline

import mgkit as mg
from mgkit.api import bodies, limits, work
from mgkit.api.guard import PAGE, Guard, GuardedRoute
from mgkit.api.jobs import Jobs, busy
from mgkit.base.errors import InputError, one_of, suggest
from mgkit.base.workers import worker_count
from mgkit.data.documents import numeric
from mgkit.data.entries import KINDS, entries, normal_name
from mgkit.scenario.part import Form, plain

Id = Annotated[str, Path(alias="id", description="From the answer to the job's submission.")]
_JSON = "application/json"
_PROBLEMS: Any = {"4XX": {"model": bodies.Problem, "description": "The request is refused."}}


class _Turns:
    """Threads for requests that compute, so that those which do not are answered at once."""

    def __init__(self) -> None:
        self.pool, self.waiting = ThreadPoolExecutor(max(4, worker_count(None)), "request"), 0

    async def take(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.waiting >= limits.WAITING_REQUESTS:
            raise busy(f"{limits.WAITING_REQUESTS} requests")
        self.waiting += 1
        try:
            return await asyncio.wrap_future(self.pool.submit(function, *arguments))
        finally:
            self.waiting -= 1


def _catalog_routes(router: APIRouter) -> None:
    @router.get("/catalog", tags=["catalog"])
    def list_the_catalog() -> dict[str, list[dict[str, str]]]:
        """The name and description of every entry, by kind."""
        return {kind: list_a_kind(kind) for kind in KINDS}

    @router.get("/catalog/{kind}", tags=["catalog"])
    def list_a_kind(kind: str) -> list[dict[str, str]]:
        """Such as `scenarios`, `loads` or `disturbances`."""
        return mg.catalog(_known("kind", kind, KINDS))[["name", "description"]].to_dict("records")

    @router.get("/catalog/{kind}/{name}", tags=["catalog"], response_model=dict[str, Any])
    def read_an_entry(kind: str, name: str) -> Response:
        """The entry's fields. Those of a scenario can be changed and sent back."""
        known = entries(_known("kind", kind, KINDS))
        name = _known("name", normal_name(name), sorted(known))
        with work.as_visitor():
            is_site = kind == "scenarios"
            content = (
                mg.Scenario.load(name).to_dict() if is_site else numeric(known[name].content())
            )
        return Response(work.as_json(plain(content, Form())), media_type=_JSON)


def _known(what: str, name: str, known: Any) -> str:
    try:
        return one_of(what, name, known)
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _work_routes(router: APIRouter, jobs: Jobs) -> None:
    turns = _Turns()

    def simulated(body: bodies.Simulation) -> Response:
        key = work.key_of(body)
        if (cached := jobs.cache.get(key)) is None:
            jobs.cache.put(key, answer := work.simulated(body))
        headers = {"X-Cache": "hit" if cached else "miss"}
        return Response(cached or answer, headers=headers, media_type=_JSON)

    def submitted(prepare: Callable[[Any], work.Task], body: bodies.Body) -> Response:
        key = work.key_of(body)
        job = jobs.reusable(key) or jobs.submit(key, prepare.__name__, prepare(body))
        return JSONResponse(dict(job), 202, {"Location": f"/v1/jobs/{key}"})

    @router.post("/simulate", tags=["simulate"], response_model=bodies.Simulated)
    async def simulate(body: bodies.Simulation) -> Response:
        """Each metric's mean with its interval. `X-Cache` says whether the answer was cached."""
        return await turns.take(simulated, body)

    as_job: dict[str, Any] = {"tags": ["jobs"], "status_code": 202, "response_model": bodies.Status}

    @router.post("/jobs/experiment", **as_job)
    async def submit_an_experiment(body: bodies.Experiment) -> Response:
        """Run each cell of a design, and explain one metric by ANOVA."""
        return await turns.take(submitted, work.experiment, body)

    @router.post("/jobs/recommendation", **as_job)
    async def submit_a_recommendation(body: bodies.Recommendation) -> Response:
        """Find what to buy to get through an outage, and write the report."""
        return await turns.take(submitted, work.recommendation, body)

    @router.get("/jobs/{id}", tags=["jobs"])
    def watch_a_job(key: Id) -> bodies.Status:
        """Its status and progress."""
        return jobs.status(key)

    @router.delete("/jobs/{id}", tags=["jobs"])
    def cancel_a_job(key: Id) -> bodies.Status:
        """Stop a job that is queued or running."""
        return jobs.cancel(key)

    @router.get("/jobs/{id}/result", tags=["jobs"], response_model=dict[str, Any])
    def fetch_the_result(key: Id) -> Response:
        """An experiment's `anova`, `findings` and `cells`; a recommendation's `options`."""
        return fetch_a_file(key, work.RESULT)

    @router.get("/jobs/{id}/files/{name}", tags=["jobs"], response_class=Response)
    def fetch_a_file(key: Id, name: str) -> Response:
        """One of the job's `files`, such as `report.html`."""
        kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
        return Response(jobs.file(key, name), media_type=kind)


def _explained(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][1:])) or "body"
        if first["type"] == "extra_forbidden":
            model = request.scope["route"].endpoint.__annotations__["body"]
            known = [each.alias or name for name, each in model.model_fields.items()]
            message = f"{place}: unknown key. {suggest(place, known)}"
        else:
            is_missing = first["type"] == "missing"
            message = f"{place}: {'is needed, but missing' if is_missing else first['msg']}."
    else:
        message = str(error)
    return Response(work.as_json({"detail": message}), 422, media_type=_JSON)


def app_for(jobs: Jobs, token: str | None) -> FastAPI:
    app = FastAPIOffline(
        title="mgkit",
        version=mg.__version__,
        summary="Microgrid resilience analysis: will the power stay on, and what should we buy?",
        docs_url=PAGE,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    router = APIRouter(prefix="/v1", route_class=GuardedRoute, responses=_PROBLEMS)
    _catalog_routes(router)
    _work_routes(router, jobs)
    app.include_router(router)
    app.get("/", include_in_schema=False)(lambda: RedirectResponse(PAGE))
    app.add_exception_handler(InputError, _explained)
    app.add_exception_handler(RequestValidationError, _explained)
    app.add_middleware(Guard, token=token)
    app.openapi = _with_scenario(app.openapi, token is not None)  # type: ignore[method-assign]
    return app


def _with_scenario(describe: Callable[[], dict[str, Any]], has_token: bool) -> Any:
    """Add the scenario's own schema to FastAPI's description."""

    def described() -> dict[str, Any]:
        found = describe()
        schema = mg.Scenario.model_json_schema(ref_template="#/components/schemas/{model}")
        found["components"]["schemas"] |= schema.pop("$defs") | {"Scenario": schema}
        if has_token:
            found["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            found["security"] = [{"token": []}]
        return found

    return described
