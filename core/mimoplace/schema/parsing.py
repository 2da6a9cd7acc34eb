"""Turns Pydantic's complaints into JSON pointers and sentences that say what to change."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mimoplace.errors import FieldError, InvalidRequestError

M = TypeVar("M", bound=BaseModel)

_MAX_ERRORS = 20
_FIXES = {
    "missing": "This field is required: add it.",
    "greater_than": "Use a value above {gt:g}.",
    "greater_than_equal": "Use a value of at least {ge:g}.",
    "less_than": "Use a value below {lt:g}.",
    "less_than_equal": "Use a value of at most {le:g}.",
    "finite_number": "Use a finite number, not NaN or infinity.",
    "int_from_float": "Use a whole number.",
    "int_type": "Use a whole number.",
    "float_type": "Use a number.",
    "bool_type": "Use true or false.",
    "list_type": "Use a list.",
    "tuple_type": "Use a pair of numbers, such as [1.5, 0].",
    "model_type": "Use a JSON object.",
    "string_type": "Use text in double quotes.",
    "string_too_short": "Give some text, or leave the field out.",
    "string_too_long": "Use at most {max_length} characters.",
    "dict_type": "Use a JSON object.",
    "literal_error": "Use {expected}.",
    "too_short": "Give at least {min_length} here, not {actual_length}.",
    "too_long": "Give at most {max_length} here, not {actual_length}.",
    "value_error": "{error}",
}


def parse(model: type[M], data: object) -> M:
    """`data` (a model, or what `json.loads` returns) as `model`, or an `InvalidRequestError`."""
    if isinstance(data, model):
        # model_copy and model_construct skip validation, so an instance proves nothing.
        data = data.model_dump(warnings=False)
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)[:_MAX_ERRORS]
        raise InvalidRequestError(_explain(model, error) for error in errors) from None


def _explain(model: type[BaseModel], error: ErrorDetails) -> FieldError:
    path, models = _follow(model, error["loc"])
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        _, (owner, *_) = _follow(model, error["loc"][:-1])
        detail = "Unknown field. " + suggest(path[-1], owner.model_fields)
    elif kind in ("union_tag_invalid", "union_tag_not_found") and isinstance(given, Mapping):
        path.append("name")
        detail = suggest(str(given.get("name", "")), map(_tag, models))
    elif kind in ("model_attributes_type", "union_tag_not_found"):
        names = [_tag(choice) for choice in models]
        name = given if isinstance(given, str) and given in names else names[0]
        detail = f'Use an object with a name, such as {{"name": "{name}"}}.'
    elif kind == "missing" and isinstance(error["loc"][-1], int):
        path.pop()
        detail = _FIXES["tuple_type"]
    elif kind in _FIXES:
        detail = _FIXES[kind].format_map(error.get("ctx", {}))
    else:
        detail = error["msg"] + "."
    pointer = "".join("/" + step.replace("~", "~0").replace("/", "~1") for step in path)
    return FieldError(pointer, detail)


def _follow(
    root: type[BaseModel], location: tuple[int | str, ...]
) -> tuple[list[str], list[type[BaseModel]]]:
    """The steps of `location` that exist in the JSON, and the models that may stand at its end."""
    path: list[str] = []
    models = [root]
    for step in location:
        if len(models) > 1 and isinstance(step, str):
            models = [model for model in models if _tag(model) == step]
        elif step not in ("<number>", "<pair>", "<list>", "<row>"):
            path.append(str(step))
            if isinstance(step, str) and models:
                field = models[0].model_fields.get(step)
                models = list(_models_in(field.annotation)) if field else []
    return path, models


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _tag(model: type[BaseModel]) -> str:
    return str(getattr(model, "tag", None) or model.model_fields["name"].default)


def suggest(given: str, valid: Iterable[str]) -> str:
    names = list(valid)
    nearest = difflib.get_close_matches(given[:100].lower(), names, n=1, cutoff=0.5)
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{hint}Use one of: {', '.join(names)}."
