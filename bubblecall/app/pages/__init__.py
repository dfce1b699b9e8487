"""The pages. They only read: whatever changes something is a call to the REST API from the page's script."""

from fastapi import APIRouter, Depends, Request, Response

from bubblecall.app.auth import current_user
from bubblecall.app.errors import ApiError
from bubblecall.app.pages import account, admin, analyses, jobs, library, preview, submit, variants
from bubblecall.app.pages.rendering import render

router = APIRouter(dependencies=[Depends(current_user)], include_in_schema=False)
router.include_router(submit.router)
router.include_router(preview.router)
router.include_router(jobs.router)
router.include_router(variants.router)
router.include_router(analyses.router)
router.include_router(library.router)
router.include_router(account.router)
router.include_router(admin.router)


def error_page(request: Request, error: ApiError) -> Response:
    if request.headers.get("accept") == "application/json":  # a page's script asked
        return error.response()
    response = render(request, "error.html", status=error.status, error=error)
    response.headers.update(error.headers or {})
    return response
