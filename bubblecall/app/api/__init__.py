"""The REST API. Its parent router authenticates, so a new route is closed by default."""

from fastapi import APIRouter, Depends

from bubblecall.app.api import files, imports, jobs, me, results, sharing, submission, tus, webhooks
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
router.include_router(sharing.router)
router.include_router(files.router)
router.include_router(imports.router)
router.include_router(tus.router)
router.include_router(webhooks.router)
router.include_router(me.router)
