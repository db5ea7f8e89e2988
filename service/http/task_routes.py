"""The routes on which a client waits for its answer. Each is a job, deleted once the answer is delivered."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Annotated, NamedTuple

from fastapi import FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect

from api_schemas import requests, results
from api_schemas.base import Schema
from api_schemas.cleaning import CleanResult
from api_schemas.compare import CompareResult
from api_schemas.energy import EnergyRequest, EnergyResult
from api_schemas.inspection import InspectRequest, InspectResult
from api_schemas.jobs import ResultFormat
from service.http.access import Owner
from service.http.intake import IdempotencyKey, accept
from service.http.openapi import EXPORTS, refusals, request_body
from service.http.waiting import WaitingRoom
from service.jobs.database import StorageError
from service.jobs.store import JobStore

Format = Annotated[ResultFormat, Query(description="`csv`, `parquet` and `latex` give the result as a table.")]


class Task(NamedTuple):
    request: type[Schema]
    result: type[Schema]
    summary: str
    is_tabular: bool = True


TASKS = {
    "fit": Task(requests.FitRequest, results.FitResult, "Fit one model to one dataset"),
    "batch": Task(requests.BatchRequest, results.BatchResult, "Fit one model to every group of a table"),
    "compare": Task(requests.CompareRequest, CompareResult, "Rank models and algorithms, with significance tests"),
    "clean": Task(requests.CleanRequest, CleanResult, "Flag the outliers of a power curve"),
    "predict": Task(requests.PredictRequest, results.PredictResult, "Evaluate a model with given coefficients"),
    "inspect": Task(InspectRequest, InspectResult, "Show what is detected in a table, and its first rows", False),
    "energy": Task(EnergyRequest, EnergyResult, "Annual energy from a power curve and a wind distribution", False),
}
_DESCRIPTION = (
    "The reply comes when the work is done, and hanging up cancels it. If it outlasts the server's patience, "
    "the reply is a 504 whose `job` will hold the result."
)


def add_task_routes(app: FastAPI, store: JobStore, room: WaitingRoom) -> None:
    def discard(job: str) -> None:
        with suppress(StorageError):  # then it goes with its retention
            store.delete(job)

    async def answer(request: Request, owner: str, task: str, key: str | None, format: str) -> Response:
        job = await accept(request, owner, task, key)
        try:
            reply = await room.outcome(request, job)
            if format != "json" and reply.status_code == 200:
                reply = await room.product(request, job, format)
        except ClientDisconnect:
            if key is None:  # with a key, the client means to come back
                await run_in_threadpool(discard, job.id)
            raise
        if key is None and reply.status_code != 409:  # a job that someone cancelled stays, for them to see
            reply.background = BackgroundTask(discard, job.id)
        return reply

    def endpoint(name: str, task: Task) -> Callable[..., Awaitable[Response]]:
        async def plain(request: Request, owner: Owner, key: IdempotencyKey = None) -> Response:
            return await answer(request, owner, name, key, "json")

        async def tabular(
            request: Request, owner: Owner, key: IdempotencyKey = None, format: Format = "json"
        ) -> Response:
            return await answer(request, owner, name, key, format)

        return tabular if task.is_tabular else plain

    for name, task in TASKS.items():
        app.post(
            f"/v1/{name}",
            operation_id=name,
            tags=["tasks"],
            summary=task.summary,
            description=_DESCRIPTION,
            response_model=task.result,
            responses={
                200: {"description": "The result.", "content": dict(EXPORTS) if task.is_tabular else {}},
                **refusals(404, 409, 413, 415, 422, 429, 504),
            },
            openapi_extra=request_body({name: task.request}),
        )(endpoint(name, task))
