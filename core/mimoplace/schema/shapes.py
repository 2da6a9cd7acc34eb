"""Shapes on the board, in the request's unit."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Discriminator, Field, Tag

from mimoplace.schema.base import Coordinate, Model, Point, PositiveLength


def _ascending(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] >= interval[1]:
        raise ValueError("Give [low, high], with low below high.")
    return interval


def _not_descending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("Give [low, high], with low first.")
    return span


Interval = Annotated[tuple[Coordinate, Coordinate], AfterValidator(_ascending)]
Span = Annotated[tuple[Coordinate, Coordinate], AfterValidator(_not_descending)]


class Rectangle(Model):
    """A rectangle. With equal ends on one axis it is a row or a column."""

    tag: ClassVar[str] = "<rectangle>"

    x: Span
    """[low, high] along the azimuth axis."""
    y: Span
    """[low, high] along the elevation axis."""


class KeepOut(Rectangle):
    """A rectangle with a width and a height: a keep-out, or a board."""

    x: Interval
    """[low, high] along the azimuth axis."""
    y: Interval
    """[low, high] along the elevation axis."""


class Polygon(Model):
    """A polygon, which may be concave but may not cross itself."""

    tag: ClassVar[str] = "<polygon>"

    polygon: Annotated[list[Point], Field(min_length=3, max_length=100_000, fail_fast=True)]
    """[x, y] of each corner, either way round. The last is joined to the first."""


class Circle(Model):
    """A disc."""

    tag: ClassVar[str] = "<circle>"

    centre: Point
    radius: PositiveLength


def _kind(value: Any) -> str | None:
    if not isinstance(value, Mapping):
        return getattr(value, "tag", None)
    if "polygon" in value:
        return Polygon.tag
    if "centre" in value or "radius" in value:
        return Circle.tag
    return Rectangle.tag if "x" in value or "y" in value else None


_BY_FIELDS = Discriminator(
    _kind,
    custom_error_type="shape",
    custom_error_message='Give a shape: {"x": [low, high], "y": [low, high]}, {"polygon": [[x, y], ...]} '
    'or {"centre": [x, y], "radius": r}',
)
_Polygon = Annotated[Polygon, Tag(Polygon.tag)]
_Circle = Annotated[Circle, Tag(Circle.tag)]

Shape = Annotated[Annotated[KeepOut, Tag(Rectangle.tag)] | _Polygon | _Circle, _BY_FIELDS]
Area = Annotated[Annotated[Rectangle, Tag(Rectangle.tag)] | _Polygon | _Circle, _BY_FIELDS]
"""A `Shape`, or a row, a column or a point."""
