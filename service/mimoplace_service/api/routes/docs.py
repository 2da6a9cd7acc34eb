"""`/docs`. Its links are relative, so it works under any proxy's path with no setting."""

from fastapi import APIRouter, Request
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, JSONResponse

router = APIRouter(include_in_schema=False)


@router.get("/docs")
async def get_docs(request: Request) -> HTMLResponse:
    return get_swagger_ui_html(
        title=f"{request.app.title} - Swagger UI",
        openapi_url="docs/openapi.json",
        swagger_js_url="docs/assets/swagger-ui-bundle.js",
        swagger_css_url="docs/assets/swagger-ui.css",
        swagger_favicon_url="docs/assets/favicon.png",
        # Swagger UI would otherwise send the schema's address to a public validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )


@router.get("/docs/openapi.json")
async def get_docs_schema(request: Request) -> JSONResponse:
    """`/openapi.json` with a server relative to itself, which a client generator may not understand."""
    return JSONResponse({**request.app.openapi(), "servers": [{"url": ".."}]})
