"""The Celery queues.

The database is the record. A message on the jobs queue only says "look for work": the worker that gets it
claims whichever job is then most deserving. So a message that is lost or delivered twice does no harm.
"""

import base64
import json
import logging
import os

import redis
from celery import Celery, Signature, chord, group
from celery.backends.redis import RedisBackend
from kombu.exceptions import OperationalError

from bubblecall.settings import Settings
from bubblecall.store.lifecycle import Attempt

log = logging.getLogger(__name__)

# Workers empty the queues in the order of their names, so started jobs finish before new ones begin.
PARTS_QUEUE = "bubblecall.1.parts"
JOBS_QUEUE = "bubblecall.2.jobs"
RUN_NEXT_TASK = "bubblecall.run_next"

BROKER_ERRORS = (OperationalError, redis.RedisError)
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}
_UNREACHABLE = "Redis cannot be reached, so jobs wait for it: %s"


class ChordCounter(RedisBackend):  # type: ignore[misc]
    """Counts the parts of a chord that have ended, and listens for no results, since nobody waits for them.

    Celery's listening would raise RuntimeError while Redis is down, and even from the garbage collector.
    """

    class ResultConsumer(RedisBackend.ResultConsumer):  # type: ignore[misc]
        def consume_from(self, _task_id: str) -> None:
            pass

        cancel_for = consume_from


class JobQueue:
    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url
        _ignore_celerys_variables()
        self.redis = redis.Redis.from_url(settings.redis_url, **_TIMEOUTS)
        broker = settings.redis_url.replace("unix://", "redis+socket://", 1)
        backend = f"{__name__}:{ChordCounter.__name__}+{broker.removeprefix('redis+')}"
        self.celery = Celery("bubblecall", broker=broker, backend=backend, set_as_current=False)
        self.celery.conf.update(
            task_default_queue=PARTS_QUEUE,
            task_ignore_result=True,
            result_backend_transport_options={"retry_policy": {"max_retries": 1}},
            redis_socket_connect_timeout=_TIMEOUTS["socket_connect_timeout"],
            redis_socket_timeout=_TIMEOUTS["socket_timeout"],
            task_publish_retry_policy={"max_retries": 1},
            # Acknowledged on receipt, or Redis would deliver a long task again after the visibility timeout.
            task_acks_late=False,
            worker_disable_prefetch=True,
            worker_enable_remote_control=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options={
                "visibility_timeout": settings.visibility_seconds,
                "queue_order_strategy": "sorted",
                "max_retries": 0,
                **_TIMEOUTS,
            },
        )

    def wake_worker(self) -> None:
        """See that a wake-up is waiting. One is enough, since the worker that takes it leaves the next.

        If Redis is down, housekeeping makes up for the message when it is back.
        """
        try:
            if not self.redis.llen(JOBS_QUEUE):
                self.celery.send_task(RUN_NEXT_TASK, queue=JOBS_QUEUE, ignore_result=True)
        except BROKER_ERRORS as error:
            log.warning(_UNREACHABLE, error)

    def send_chord(self, parts: list[Signature], then: Signature) -> bool:
        """False if Redis cannot be reached."""
        try:
            chord(group(parts), then, app=self.celery).delay()
        except BROKER_ERRORS as error:
            log.warning(_UNREACHABLE, error)
            return False
        return True

    def waiting_parts(self) -> set[Attempt]:
        """The attempts that have a task in the parts queue. Each such task's arguments start with its attempt."""
        try:
            messages = self.redis.lrange(PARTS_QUEUE, 0, -1)
        except BROKER_ERRORS:
            return set()
        bodies = (json.loads(base64.b64decode(json.loads(message)["body"])) for message in messages)
        return {Attempt(*arguments[:2]) for arguments, *_ in bodies}


def _ignore_celerys_variables() -> None:
    """They outrank all settings, and on a shared host they are another program's, such as Galaxy's."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
