"""Converts between Parquet and the formats that DuckDB lacks, by Spark's own readers and writers."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Literal, TypedDict, TypeVar
from uuid import uuid4

from pyspark.sql import DataFrame, SparkSession

import existing
import orc_files
import places
from frames import quoted, reader_of

T = TypeVar("T")
R = TypeVar("R")
Verdict = list[list[object]]

AT_ONCE = 8
WRITING = {"spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS"}
# A file that is read by one task keeps its order, and becomes one file.
WHOLE_FILES = {"spark.sql.files.maxPartitionBytes": str(2**60), "spark.sql.files.minPartitionNum": "1"}


class File(TypedDict):
    source: str
    to: str


class FromOrc(TypedDict):
    kind: Literal["fromOrc"]
    files: list[File]


class Export(TypedDict):
    columns: list[str]
    # Conditions for values that the format would change.
    unfit: list[str]
    compression: str


class ToOrc(Export):
    kind: Literal["toOrc"]
    files: list[File]


class ToDelta(Export):
    kind: Literal["toDelta"]
    sources: list[str]
    table: str
    log: list[str]
    to: str
    mode: Literal["append", "overwrite", "merge"]
    merge: str
    partitionBy: list[str]
    note: str


Conversion = FromOrc | ToOrc | ToDelta | existing.FromTable


def convert(spark: SparkSession, wanted: Conversion) -> Verdict:
    if wanted["kind"] == "fromDelta" or wanted["kind"] == "fromIceberg":
        with _settings(spark, WRITING | existing.settings_for(wanted)):
            return existing.copy(spark, wanted)
    if wanted["kind"] == "fromOrc":
        with _settings(spark, WRITING | WHOLE_FILES | {"spark.sql.caseSensitive": "true"}):
            found = _each(lambda file: orc_files.copy(spark, file["source"], file["to"]), wanted["files"])
        return [[index, finding] for index, finding in enumerate(found) if finding]

    sources = [file["source"] for file in wanted["files"]] if wanted["kind"] == "toOrc" else wanted["sources"]
    rows = reader_of(spark).parquet(*sources).selectExpr(*wanted["columns"])
    for index, condition in enumerate(wanted["unfit"]):
        if not rows.where(condition).isEmpty():
            return [["unfit", index]]
    if wanted["kind"] == "toDelta":
        return _to_delta(spark, rows, wanted)
    with _settings(spark, WHOLE_FILES):
        _each(lambda file: _to_orc(spark, file, wanted), wanted["files"])
    return []


def _to_orc(spark: SparkSession, file: File, wanted: Export) -> None:
    rows = reader_of(spark).parquet(file["source"]).selectExpr(*wanted["columns"])
    rows.write.option("orc.proleptic.gregorian", "true").orc(file["to"], "overwrite", compression=wanted["compression"])


def _to_delta(spark: SparkSession, rows: DataFrame, wanted: ToDelta) -> Verdict:
    """Commits to a copy of the table. Each try makes its own, so one that was cut short leaves no rows in the next."""
    attempt, mode = uuid4().hex, wanted["mode"]
    copy = f"{wanted['to']}/{attempt}"

    def bring(names: list[str]) -> None:
        _each(lambda name: places.duplicate(f"{wanted['table']}/{name}", f"{copy}/{name}"), names)

    bring(wanted["log"])
    settings = {
        "spark.sql.parquet.compression.codec": wanted["compression"],
        "spark.databricks.delta.commitInfo.userMetadata": wanted["note"],
        "spark.databricks.delta.schema.autoMerge.enabled": str(mode != "overwrite").lower(),
    }
    outranked, count = 0, rows.count()
    with _settings(spark, WRITING | settings):
        if mode != "overwrite" and (difference := _difference(spark, copy, rows, wanted["partitionBy"])):
            return [["differs", difference]]
        if mode == "merge":
            bring([path.split(f"/{attempt}/", 1)[1] for path in spark.table(_named(copy)).inputFiles()])
            rows.createOrReplaceTempView("headrace_changes")
            merged = spark.sql(f"MERGE INTO {_named(copy)} AS old USING headrace_changes AS new {wanted['merge']}")
            outranked = count - merged.collect()[0]["num_affected_rows"]
        else:
            rows.write.save(copy, "delta", mode, wanted["partitionBy"], overwriteSchema=mode == "overwrite")
    return [["written", attempt, count - outranked, outranked]]


def _difference(spark: SparkSession, table: str, rows: DataFrame, partition_by: list[str]) -> str | None:
    """Delta would cast some values to the table's types, and keep its partitioning without a word."""
    stored = {name.lower(): kind for name, kind in spark.table(_named(table)).dtypes}
    for name, kind in rows.dtypes:
        if stored.get(name.lower(), kind) != kind:
            return f'has "{name}" as {stored[name.lower()]}, not {kind}'
    partitions = spark.sql(f"DESCRIBE DETAIL {_named(table)}").collect()[0]["partitionColumns"]
    if [name.lower() for name in partitions] != [name.lower() for name in partition_by]:
        return f"is partitioned by {', '.join(partitions) or 'nothing'}"
    return None


def _named(table: str) -> str:
    return f"delta.{quoted(table)}"


def _each(work: Callable[[T], R], items: list[T]) -> list[R]:
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(work, items))


@contextmanager
def _settings(spark: SparkSession, settings: dict[str, str]) -> Iterator[None]:
    for name, value in settings.items():
        spark.conf.set(name, value)
    try:
        yield
    finally:
        for name in settings:
            spark.conf.unset(name)
