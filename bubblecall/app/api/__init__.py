"""The REST API. Its parent router authenticates, so a new route is closed by default."""

from fastapi import APIRouter, Depends

from bubblecall.app.api import jobs, results, submission
from bubblecall.app.auth import current_user
from bubblecall.app.errors import ErrorBody

router = APIRouter(
    prefix="/api/v1",
    dependencies=[Depends(current_user)],
    responses={"4XX": {"model": ErrorBody, "description": "Refused"}},
)
router.include_router(submission.router)
router.include_router(jobs.router)
router.include_router(results.router)
