"""The tables. A change here needs a migration in store/migrations/versions."""

from bubblecall.store.models.base import Base, new_id, now
from bubblecall.store.models.files import StoredFile
from bubblecall.store.models.jobs import Job, JobState, job_files
from bubblecall.store.models.users import LOCAL_USER_ID, User
from bubblecall.store.models.workers import Worker

__all__ = ["LOCAL_USER_ID", "Base", "Job", "JobState", "StoredFile", "User", "Worker", "job_files", "new_id", "now"]
