"""Puts the API together."""

from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from mimoplace import __version__
from mimoplace_service.api import problems
from mimoplace_service.api.access import BrowserGuard, owner_of
from mimoplace_service.api.backend import Backend
from mimoplace_service.api.routes import export, jobs, operation, page, submit
from mimoplace_service.models import Problem

_DESCRIPTION = """
Finds where to put the TX and RX antennas of a MIMO radar for the lowest coherence.

Submit a request to get a job, then read the job until it has ended, or send `Prefer: wait=N` to get
the result in one call. Errors are `application/problem+json`.
"""


def create_app(backend: Backend, loopback: bool) -> FastAPI:
    """The ASGI app. `loopback` says whether it is reachable from this machine only."""
    app = FastAPIOffline(
        title="mimoplace",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        # Swagger UI would otherwise send the schema's address to a public validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=lambda _: backend.running(),
    )
    app.state.backend = backend
    app.state.owners = frozenset(owner_of(key.get_secret_value()) for key in backend.settings.api_keys)
    app.add_middleware(BrowserGuard, settings=backend.settings, loopback=loopback)
    problems.install(app)
    for module in (submit, jobs, export, operation, page):
        app.include_router(module.router)
    _complete_schema(app, keys=bool(app.state.owners))
    return app


def _complete_schema(app: FastAPI, keys: bool) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        schema = generate()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schema["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        if not keys:
            for path in schema["paths"].values():
                for route in path.values():
                    route.pop("security", None)
            schema["components"].pop("securitySchemes", None)
        return schema

    app.openapi = openapi  # type: ignore[method-assign]
