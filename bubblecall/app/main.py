"""The web application."""

from pathlib import Path

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

import bubblecall
from bubblecall.app import api, monitoring, pages
from bubblecall.app.context import Service
from bubblecall.app.errors import handle_errors
from bubblecall.app.guard import RequestGuard
from bubblecall.app.metrics import RequestMetrics, create_registry
from bubblecall.app.near_misses import refuse_near_misses
from bubblecall.app.pages import entrance
from bubblecall.app.sub_path import SubPath
from bubblecall.store import Store
from bubblecall.worker.queue import JobQueue


def create_app(store: Store) -> FastAPI:
    settings = store.settings
    app = FastAPIOffline(
        title="Bubblecall",
        summary=bubblecall.__doc__,
        version=bubblecall.__version__,
        docs_url="/api/docs",
        redoc_url=None,
        openapi_url="/api/openapi.json",
        static_url="/api/docs/assets",
        swagger_ui_oauth2_redirect_url="/api/docs/oauth2-redirect",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        dependencies=[Depends(refuse_near_misses)],
    )
    app.state.service = Service(settings, store, JobQueue(settings))
    handle_errors(app)
    app.add_middleware(RequestGuard, settings=settings)
    app.state.metrics = create_registry(store)
    app.add_middleware(RequestMetrics, registry=app.state.metrics, log_requests=settings.log_format == "json")
    if settings.root_path:
        app.add_middleware(SubPath, root=settings.root_path)
    app.mount("/static", StaticFiles(directory=Path(bubblecall.__file__).parent / "static"), name="static")
    app.include_router(monitoring.router)
    app.include_router(entrance.router)
    app.include_router(api.router)
    app.include_router(pages.router)
    app.state.error_page = pages.error_page
    return app
