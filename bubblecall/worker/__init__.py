"""Celery workers: claim a job, supervise the engine, record the outcome."""
