"""All that a release offered is still offered. Add a file for each release, and never edit an old one."""

import json
from pathlib import Path

import pytest

from tests.release.surface import describe

RELEASES = sorted(Path(__file__).parent.glob("release-*.json"))
LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minItems", "minLength")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def surfaces(request):
    released = json.loads(request.param.read_text())
    return released, describe(released["python"])


def losses(then, now, path=""):
    """What `then` has and `now` lacks. `now` may have more, if none of it is required."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name, part in then.items():
            if name not in now:
                yield f"{path}/{name} is gone"
            elif not (name == "required" and part is True):
                yield from losses(part, now[name], f"{path}/{name}")
        for name in now.keys() - then.keys():
            if isinstance(now[name], dict) and now[name].get("required") is True:
                yield f"{path}/{name} is new and required"
    elif isinstance(then, list) and isinstance(now, list):
        yield from (f"{path} has lost {each}" for each in then if each not in now)
    elif then != now:
        yield f"{path} was {then!r} and is {now!r}"


class Schemas:
    """Compares the JSON schemas of two OpenAPI documents."""

    def __init__(self, then, now):
        self.then, self.now = then["components"]["schemas"], now["components"]["schemas"]

    def choices(self, schema, components):
        if "$ref" in schema:
            return self.choices(components[schema["$ref"].rsplit("/", 1)[1]], components)
        union = schema.get("anyOf") or schema.get("oneOf")
        return [leaf for each in union for leaf in self.choices(each, components)] if union else [schema]

    def losses(self, then, now, path, sent):
        """`sent` by the client: then no new field may be required. In a reply, no old one may be left out."""
        for old in self.choices(then, self.then):
            tries = [list(self._leaf(old, new, path, sent)) for new in self.choices(now, self.now)]
            yield from min(tries, key=len)

    def _leaf(self, old, new, path, sent):
        if old.get("type", new.get("type")) != new.get("type"):
            yield from [f"{path} is no longer {old['type']}"] * 99
            return
        allowed = [each.get("enum") or ([each["const"]] if "const" in each else None) for each in (old, new)]
        if allowed[1] is not None and not (allowed[0] and set(allowed[0]) <= set(allowed[1])):
            yield f"{path} allows fewer values"
        for bound in LOWER_BOUNDS + UPPER_BOUNDS:
            sign = 1 if bound in LOWER_BOUNDS else -1
            if sent and bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
                yield f"{path} has a tighter {bound}"
        required = set(old.get("required", ())), set(new.get("required", ()))
        if changed := required[1] - required[0] if sent else required[0] - required[1]:
            yield f"{path} differs in whether it requires {changed}"
        for name, field in old.get("properties", {}).items():
            if (kept := new.get("properties", {}).get(name)) is None:
                yield f"{path}/{name} is gone"
                continue
            if "default" in field and kept.get("default", field["default"]) != field["default"]:
                yield f"{path}/{name} has another default"
            yield from self.losses(field, kept, f"{path}/{name}", sent)
        if "items" in old:
            yield from self.losses(old["items"], new.get("items", {}), f"{path}/*", sent)
        for before, after in zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False):
            yield from self.losses(before, after, f"{path}/*", sent)


def route_losses(then, now):
    schemas = Schemas(then, now)
    yield from (f"the schema {name} is gone" for name in schemas.then.keys() - schemas.now.keys())
    for path, methods in then["paths"].items():
        for method, old in methods.items():
            where = f"{method} {path}"
            if (new := now["paths"].get(path, {}).get(method)) is None:
                yield f"{where} is gone"
                continue
            yield from losses(old["operationId"], new["operationId"], where)
            before, after = ({each["name"]: each for each in op.get("parameters", ())} for op in (old, new))
            yield from losses(
                *({name: {"in": each["in"], "required": each["required"]} for name, each in given.items()}
                  for given in (before, after)),
                where,
            )  # fmt: skip
            for name in before.keys() & after.keys():
                holders = ({"properties": {name: each[name]["schema"]}} for each in (before, after))
                yield from schemas.losses(*holders, where, sent=True)
            bodies = [(old.get("requestBody", {}), new.get("requestBody", {}), True)]
            bodies += [(each, new["responses"].get(code), False) for code, each in old["responses"].items()]
            for was, kept, sent in bodies:
                if kept is None:
                    yield f"{where} has lost a status"
                    continue
                for media, content in was.get("content", {}).items():
                    if media not in kept.get("content", {}):
                        yield f"{where} has lost {media}"
                    else:
                        pair = content.get("schema", {}), kept["content"][media].get("schema", {})
                        yield from schemas.losses(*pair, where, sent)


@pytest.mark.parametrize("part", ["openapi", "commands", "settings", "python"])
def test_nothing_released_is_lost(surfaces, part):
    released, today = surfaces
    compare = route_losses if part == "openapi" else losses
    assert sorted(set(compare(released[part], today[part]))) == []


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("openapi", '"min_tx_rx_spacing"', '"tx_rx_spacing"'),
        ("openapi", '"default": 0.33', '"default": 0.5'),
        ("openapi", '"hfss", ', ""),
        ("openapi", '"maximum": 64', '"maximum": 8'),
        ("commands", '"--tx-prefix"', '"--prefix"'),
        ("settings", '"lease_s": 10', '"lease_s": 20'),
        ("python", '"max_threads"', '"threads"'),
    ],
)
def test_the_comparison_notices_a_break(part, old, new):
    released = json.loads(RELEASES[0].read_text())[part]
    broken = json.loads(json.dumps(released).replace(old, new))
    assert list((route_losses if part == "openapi" else losses)(released, broken))
