"""Values in the form of Headrace's JSON output, so that a test compares both sides with one list of rows."""

import base64
import json
import math
import uuid
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

import pyarrow as pa
from pyiceberg import types
from pyiceberg.schema import Schema

Json: TypeAlias = bool | int | float | str | list["Json"] | dict[str, "Json"] | None
Row: TypeAlias = dict[str, Json]


def to_json(value: object, kind: types.IcebergType) -> Json:
    match value:
        case list() if isinstance(kind, types.ListType):
            return [to_json(element, kind.element_type) for element in value]
        case int() if kind == types.LongType():
            return str(value)
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case float() if kind == types.FloatType():
            return float(pa.scalar(value, pa.float32()).cast(pa.string()).as_py())
        case Decimal():
            return format(value, "f")
        case datetime():
            return value.replace(tzinfo=None).isoformat(timespec="microseconds").rstrip("0").rstrip(".") + "Z"
        case date() | uuid.UUID():
            return str(value)
        case bytes():
            return base64.b64encode(value).decode()
        case None | int() | float() | str():
            return value
    raise TypeError(f"No JSON form for {value!r}")


def from_json(value: Json, kind: types.IcebergType) -> object:
    text = str(value)
    match kind:
        case _ if value is None:
            return None
        case types.ListType() if isinstance(value, list):
            return [from_json(element, kind.element_type) for element in value]
        case types.LongType():
            return int(text)
        case types.FloatType() | types.DoubleType():
            return float(text)
        case types.DecimalType():
            return Decimal(text)
        case types.DateType():
            return date.fromisoformat(text)
        case types.TimestampType() | types.TimestamptzType():
            return datetime.fromisoformat(text)
        case types.BinaryType() | types.FixedType():
            return base64.b64decode(text)
        case types.UUIDType():
            return uuid.UUID(text).bytes
    return value


def arrow_table(schema: Schema, rows: list[Row]) -> pa.Table:
    arrow = schema.as_arrow()
    columns = [[from_json(row.get(field.name), field.field_type) for row in rows] for field in schema.fields]
    return pa.table(columns, schema=arrow)
