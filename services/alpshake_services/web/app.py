"""The application: routes, guards and documentation put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware.cors import CORSMiddleware

from alpshake.settings import Settings
from alpshake.store.audit import DryRun
from alpshake.version import __version__
from alpshake_services.api.http.gate import Gate
from alpshake_services.api.http.problems import describe_problems, handle_problems
from alpshake_services.api.monitoring.metrics import HttpMetrics
from alpshake_services.api.previews import answer_dry_run, describe_dry_runs
from alpshake_services.api.routes import (
    alert_feed,
    events,
    facilities,
    facility_sequence,
    impact,
    maps,
    operations,
    sequences,
    session,
    shaking,
    stations,
    subscriptions,
    system,
)
from alpshake_services.api.service import Service
from alpshake_services.dashboard import routes as dashboard

# Routes are tried in turn, so those that a crowd asks for come first.
_ROUTES = (
    shaking,
    maps,
    events,
    stations,
    operations,
    subscriptions,
    alert_feed,
    sequences,
    facility_sequence,
    facilities,
    impact,
    system,
    session,
    dashboard,
)
_DESCRIPTION = (
    "Earthquake shaking maps. Accelerations are in cm/s², velocities in cm/s and displacements in "
    "cm, as the geometric mean of the horizontals. Files named as ShakeMap's have its units and "
    "hold the larger horizontal. Writing needs an operator's token."
)


def create_app(settings: Settings) -> FastAPI:
    """Opens the store, which is closed when the server shuts the application down."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        service.close()

    app = FastAPIOffline(
        title="alpshake",
        version=__version__,
        description=_DESCRIPTION,
        openapi_tags=[{"name": "events"}],  # listed first
        redoc_url=None,
        static_url="/static/docs",
        swagger_ui_parameters={"validatorUrl": None},  # it would call swagger.io
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
    )
    app.state.service, app.state.http_metrics = service, HttpMetrics()
    for module in _ROUTES:
        app.include_router(module.router)
    handle_problems(app)
    app.add_exception_handler(DryRun, answer_dry_run)
    app.add_middleware(
        Gate,
        settings=settings,
        authenticator=service.authenticator,
        observe=app.state.http_metrics.observe,
    )
    if origins := settings.api.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=("GET", "POST"),
            allow_headers=("Authorization", "If-None-Match", "Last-Event-ID"),
            expose_headers=("ETag", "Alpshake-Version", "Alpshake-Status"),
        )
    _document_problems(app)
    return app


def _document_problems(app: FastAPI) -> None:
    generate = app.openapi

    @cache
    def openapi() -> dict[str, Any]:
        schema = generate()
        describe_problems(schema)
        describe_dry_runs(schema)
        return schema

    app.openapi = openapi  # type: ignore[method-assign]
