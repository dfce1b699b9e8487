"""The tables. A change here needs a migration in store/migrations/versions."""

from bubblecall.store.models.base import Base, new_id, now
from bubblecall.store.models.credentials import ApiKey, Login, LoginAttempt
from bubblecall.store.models.files import StoredFile, Transfer
from bubblecall.store.models.jobs import Job, JobState, job_files
from bubblecall.store.models.users import LOCAL_USER_ID, User
from bubblecall.store.models.webhooks import Delivery, Webhook
from bubblecall.store.models.workers import Worker

__all__ = [
    "LOCAL_USER_ID",
    "ApiKey",
    "Base",
    "Delivery",
    "Job",
    "JobState",
    "Login",
    "LoginAttempt",
    "StoredFile",
    "Transfer",
    "User",
    "Webhook",
    "Worker",
    "job_files",
    "new_id",
    "now",
]
