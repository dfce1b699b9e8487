"""Routes that answer questions about a finished job."""

from fastapi import APIRouter

from bubblecall.app.api.results import analyses, downloads, variants

router = APIRouter(prefix="/jobs/{job_id}", tags=["Results"])
router.include_router(variants.router)
router.include_router(analyses.router)
router.include_router(downloads.router)
