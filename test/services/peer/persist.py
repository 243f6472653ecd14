"""Decodes the online store's messages with Python's protobuf: base64 on standard input, one a line, and JSON out."""

import base64
import json
import sys
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

Field = descriptor_pb2.FieldDescriptorProto

# Each message's fields, from number 1. A type that ends in "*" is repeated.
SCHEMA = {
    "Query": {
        "entity_label": "string",
        "keys_schema": "string*",
        "feature_group_schema": "FeatureGroupSchema*",
        "data": "Data*",
    },
    "FeatureGroupSchema": {"label": "string", "feature_labels": "string*"},
    "Data": {"key_values": "string*", "feature_values": "FeatureValues*"},
    "FeatureValues": {"values": "Values"},
    "Values": {
        "fp32_values": "double*",
        "fp64_values": "double*",
        "int32_values": "int32*",
        "int64_values": "int64*",
        "uint32_values": "uint32*",
        "uint64_values": "uint64*",
        "string_values": "string*",
        "bool_values": "bool*",
        "vector": "Vector*",
    },
    "Vector": {"values": "Values"},
}


def query_class() -> Any:  # noqa: ANN401
    file = descriptor_pb2.FileDescriptorProto(name="persist.proto", package="persist", syntax="proto3")
    for name, fields in SCHEMA.items():
        message = file.message_type.add(name=name)
        for number, (field_name, spelled) in enumerate(fields.items(), 1):
            kind = spelled.rstrip("*")
            label = Field.LABEL_REPEATED if spelled.endswith("*") else Field.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=number, label=label)
            if kind in SCHEMA:
                field.type, field.type_name = Field.TYPE_MESSAGE, f".persist.{kind}"
            else:
                field.type = Field.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("persist.Query"))


def plain(values: Any) -> dict[str, list[object]]:  # noqa: ANN401
    """The fields that are set. JavaScript would round a 64-bit integer, so that is text."""
    convert = {"vector": lambda each: plain(each.values), "int64_values": str, "uint64_values": str}
    return {
        field.name: [convert.get(field.name, lambda each: each)(each) for each in held]
        for field, held in values.ListFields()
    }


Query = query_class()


def decoded(body: bytes) -> dict[str, object]:
    query = Query.FromString(body)
    query.DiscardUnknownFields()
    if query.SerializeToString() != body:
        raise ValueError(f"Python's protobuf would write this message otherwise: {body.hex()}")
    return {
        "entity": query.entity_label,
        "keys": list(query.keys_schema),
        "groups": [[group.label, list(group.feature_labels)] for group in query.feature_group_schema],
        "rows": [
            {"keys": list(row.key_values), "values": [plain(each.values) for each in row.feature_values]}
            for row in query.data
        ],
    }


json.dump([decoded(base64.b64decode(line)) for line in sys.stdin], sys.stdout)
