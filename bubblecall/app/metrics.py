"""Prometheus metrics. Those of jobs and workers come from the database, so any web process gives them all."""

import logging
import shutil
import time
from collections.abc import Iterator
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bubblecall.store import Store, status
from bubblecall.store.set_aside import SetAside

log = logging.getLogger(__name__)


def create_registry(store: Store) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_StoreCollector(store))
    return registry


class _StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        jobs = GaugeMetricFamily("bubblecall_jobs", "Jobs that exist, by state.", labels=["state"])
        for state, count in status.jobs_by_state(self.store).items():
            jobs.add_metric([state], count)
        yield jobs
        workers, disk = status.live_workers(self.store), shutil.disk_usage(self.store.folders.root)
        set_aside = len(SetAside(self.store.settings).files_and_jobs())
        for name, meaning, value in [
            ("queue_wait_seconds", "Age of the oldest queued job.", status.longest_wait_seconds(self.store)),
            ("workers", "Workers that are alive.", len(workers)),
            ("worker_slots", "Jobs that they can run at once.", sum(worker.slots for worker in workers)),
            ("set_aside", "Files and jobs that the database does not know, kept for a time.", set_aside),
            ("disk_free_bytes", "Free space on the data folder's disk.", disk.free),
            ("disk_size_bytes", "Size of the data folder's disk.", disk.total),
        ]:
            yield GaugeMetricFamily(f"bubblecall_{name}", meaning, value)


class RequestMetrics:
    """Times requests, and logs them if asked. It names the route, never the path, which may hold a secret."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry, log_requests: bool) -> None:
        self.app, self.log_requests = app, log_requests
        self.seconds = Histogram(
            "bubblecall_request_seconds", "Time to answer.", ["method", "route", "status"], registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, answered = time.perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal answered
            answered = message.get("status", answered)
            await send(message)

        try:
            await self.app(scope, receive, noting_status)
        finally:
            method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
            labels = {"method": method, "route": getattr(scope.get("route"), "name", "other"), "status": answered}
            seconds = time.perf_counter() - started
            self.seconds.labels(**labels).observe(seconds)
            if self.log_requests:
                job = scope.get("path_params", {}).get("job_id")
                log.info("Request", extra={**labels, "seconds": round(seconds, 4), "job": job})
