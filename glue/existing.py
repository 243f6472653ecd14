"""Copies one version of a Delta or Iceberg table that others keep, as Parquet."""

import operator
import re
from functools import reduce
from typing import Literal, NotRequired, TypedDict
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import lit

from frames import quoted

OPERATORS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# Where Headrace has another name.
TYPES = {"bigint": "long", "timestamp_ntz": "timestamp"}


class Condition(TypedDict):
    column: str
    type: str
    operator: str
    byDay: bool
    values: list[str]


class FromTable(TypedDict):
    kind: Literal["fromDelta", "fromIceberg"]
    # Delta's folder, or Iceberg's metadata file.
    address: str
    version: NotRequired[str]
    locations: list[str]
    conditions: list[Condition]
    to: str


def settings_for(wanted: FromTable) -> dict[str, str]:
    """Iceberg opens a table by its address through this catalog, which would otherwise be Hive's."""
    name = "spark.sql.catalog.default_iceberg"
    return {
        name: "org.apache.iceberg.spark.SparkCatalog",
        f"{name}.type": "hadoop",
        f"{name}.warehouse": wanted["to"],
        f"{name}.cache-enabled": "false",
    }


def copy(spark: SparkSession, wanted: FromTable) -> list[list[object]]:
    """Answers with a row, and copies nothing, if the table names a file that the source may not read."""
    address = wanted["address"]
    if wanted["kind"] == "fromDelta":
        rows = spark.read.load(address, "delta", versionAsOf=wanted["version"])
        files = [unquote(uri) for uri in rows.inputFiles()]
    else:
        # The quicker reader knows fewer of the ways in which Parquet is written.
        rows = spark.read.option("vectorization-enabled", "false").load(address, "iceberg")
        files = [row[0] for row in spark.read.load(f"{address}#files", "iceberg").select("file_path").collect()]
    if not all(_is_within(file, wanted["locations"]) for file in files):
        return [["outside"]]
    reduce(_narrowed, wanted["conditions"], rows).write.parquet(wanted["to"], mode="overwrite")
    return []


def _is_within(uri: str, folders: list[str]) -> bool:
    address = re.sub(r"^file:(//)?", "", re.sub(r"^s3[an]:", "s3:", uri))
    return ".." not in address.split("/") and any(address.startswith(f"{folder}/") for folder in folders)


def _narrowed(rows: DataFrame, condition: Condition) -> DataFrame:
    """It only saves work, so a column whose values intake would convert is left alone."""
    stored = {name.lower(): kind for name, kind in rows.dtypes}.get(condition["column"].lower(), "")
    if TYPES.get(stored, stored) != condition["type"]:
        return rows
    kind = "date" if condition["byDay"] else stored
    column = rows[quoted(condition["column"])].cast(kind)
    tests = [OPERATORS[condition["operator"]](column, lit(value).cast(kind)) for value in condition["values"]]
    return rows.where(reduce(operator.or_, tests))
