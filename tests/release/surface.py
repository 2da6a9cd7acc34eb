"""Describes the public surface as JSON. To pin a release: python -m tests.release.surface > release-N.json"""

import ast
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import typing

import typer.main
from pydantic import BaseModel, SecretStr

import mimoplace.schema
from mimoplace_service.api.app import create_app
from mimoplace_service.api.backend import Backend
from mimoplace_service.cli import app
from mimoplace_worker.settings import Settings

_PROSE = {"description", "summary", "title", "example", "examples"}
# Helpers that the schema's modules share, and that no release offers.
_INTERNAL = {"AXES", "Figure", "check_sources", "fault_at", "suggest"}
_NAMED = {"mimoplace.solve": ["warm_up"], "mimoplace_worker.kinds": ["KINDS", "Kind"]}


def describe(also=None):
    """`also` has further names for each module: a name still counts if it has moved and is imported back."""
    return json.loads(
        json.dumps(
            {
                "openapi": _openapi(),
                "commands": _commands(),
                "settings": _settings(),
                "python": _python(also or {}),
            }
        )
    )


def _openapi():
    settings = Settings(redis_url=SecretStr("unix:///never-opened"), api_keys=[SecretStr("key")])
    schema = create_app(Backend(settings), loopback=True).openapi()
    return _without_prose({"paths": schema["paths"], "components": schema["components"]})


def _without_prose(value, names=False):
    if isinstance(value, dict):
        kept = {key: part for key, part in value.items() if names or key not in _PROSE}
        return {key: _without_prose(part, key == "properties" and not names) for key, part in kept.items()}
    return [_without_prose(part) for part in value] if isinstance(value, list) else value


def _commands():
    group = typer.main.get_command(app)
    return {name: _flags(command) for name, command in {"": group, **group.commands}.items()}


def _flags(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    return {
        f"argument {arguments.index(each)}" if each in arguments else each.opts[0]: {
            "required": each.required,
            "default": None if callable(each.default) else each.default,
            "choices": _choices(each.type_descriptor.annotation),
            "many": each.multiple or each.nargs == -1,
        }
        for each in command.params
    }


def _choices(annotation):
    return list(typing.get_args(annotation)) if typing.get_origin(annotation) is typing.Literal else []


def _settings():
    return {
        name: None if field.default_factory else field.default
        for name, field in Settings.model_fields.items()
    }


def _python(also):
    schemas = [each.name for each in pkgutil.iter_modules(mimoplace.schema.__path__, "mimoplace.schema.")]
    described = {}
    for name in ["mimoplace", "mimoplace_service.client", "mimoplace_service.models", *schemas, *_NAMED]:
        module = importlib.import_module(name)
        names = _NAMED.get(name) or getattr(module, "__all__", None) or _own_names(module)
        names = [*names, *(each for each in also.get(name, ()) if hasattr(module, each))]
        described[name] = {each: _object(getattr(module, each)) for each in names}
    return described


def _own_names(module):
    """Those that the module defines, not those that it imports."""
    names = []
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign):
            names.append(node.targets[0].id)
    return [name for name in names if not name.startswith("_") and len(name) > 1 and name not in _INTERNAL]


def _object(value):
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)}
    if not inspect.isclass(value):
        return {}
    if issubclass(value, BaseModel):
        fields = {name: {"required": field.is_required()} for name, field in value.model_fields.items()}
        return {"fields": fields}
    if dataclasses.is_dataclass(value):
        return {"parameters": _parameters(value)}
    methods = {
        name: _parameters(method)
        for name, method in inspect.getmembers(
            value, lambda each: inspect.isfunction(each) or inspect.ismethod(each)
        )
        if not name.startswith("_") or name in ("__init__", "__enter__")
    }
    return {"methods": methods, "bases": [base.__name__ for base in value.__mro__[1:]]}


def _parameters(function):
    return {
        name: {
            "required": each.default is each.empty
            and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL),
            "default": None if each.default is each.empty else re.sub(r" at 0x\w+", "", repr(each.default)),
            "position": None if each.kind is each.KEYWORD_ONLY else number,
        }
        for number, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


if __name__ == "__main__":
    parts = (f"{json.dumps(name)}: {json.dumps(part)}" for name, part in describe().items())
    print("{\n" + ",\n".join(parts) + "\n}")
