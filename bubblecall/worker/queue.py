"""The Celery queues.

The database is the record. A message on the jobs queue only says "look for work": the worker that gets it
claims whichever job is then most deserving. So a message that is lost or delivered twice does no harm.
"""

import base64
import json
import logging

import redis
from celery import Celery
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


class JobQueue:
    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url
        self.redis = redis.Redis.from_url(settings.redis_url, **_TIMEOUTS)
        url = settings.redis_url.replace("unix://", "redis+socket://", 1)
        self.celery = Celery("bubblecall", broker=url, backend=url, set_as_current=False)
        self.celery.conf.update(
            task_default_queue=PARTS_QUEUE,
            task_ignore_result=True,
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
            log.warning("Redis cannot be reached, so jobs wait for it: %s", error)

    def waiting_parts(self) -> set[Attempt]:
        """The attempts that have a task in the parts queue. Each such task's arguments start with its attempt."""
        try:
            messages = self.redis.lrange(PARTS_QUEUE, 0, -1)
        except BROKER_ERRORS:
            return set()
        bodies = (json.loads(base64.b64decode(json.loads(message)["body"])) for message in messages)
        return {Attempt(*arguments[:2]) for arguments, *_ in bodies}
