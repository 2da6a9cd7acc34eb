"""Puts the API together."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from mimoplace import __version__
from mimoplace_service.api import openapi, problems
from mimoplace_service.api.access import BrowserGuard, owner_of
from mimoplace_service.api.backend import Backend
from mimoplace_service.api.prefix import PathPrefix
from mimoplace_service.api.routes import docs, export, jobs, operation, page, submit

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
        docs_url=None,
        redoc_url=None,
        static_url="/docs/assets",
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=lambda _: backend.running(),
    )
    app.state.backend = backend
    app.state.owners = frozenset(owner_of(key.get_secret_value()) for key in backend.settings.api_keys)
    app.add_middleware(BrowserGuard, settings=backend.settings, loopback=loopback)
    app.add_middleware(PathPrefix, prefix=backend.settings.path_prefix)
    problems.install(app)
    for module in (submit, jobs, export, operation, docs, page):
        app.include_router(module.router)
    generate = app.openapi
    app.openapi = lambda: openapi.complete(generate(), bool(app.state.owners))  # type: ignore[method-assign]
    return app
