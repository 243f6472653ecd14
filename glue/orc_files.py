"""Copies an ORC file as Parquet. Spark changes some dates and times as it reads, but ORC's text of them is exact."""

import re
from contextlib import closing

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql.functions import bool_or, col
from pyspark.sql.types import (
    ArrayType,
    DataType,
    DateType,
    MapType,
    StringType,
    StructField,
    StructType,
    TimestampNTZType,
    TimestampType,
)

from frames import quoted, reader_of

# The message of a store or a machine that fails, as against a damaged file.
NOT_THE_FILE = re.compile(r"amazonaws|awssdk|hadoop\.fs\.s3a\.AWS|OutOfMemory|No space left|FileNotFound|ExecutorLost")
UNREADABLE = {"zoned": "timestamp with local time zone", "negativeFraction": "nanos > 999999999 or < 0"}

# Nanoseconds, and the days that only the Gregorian or only the Julian calendar has.
CHANGED = r":\d\d\.\d{6}0*[1-9]|1582-10-(0[5-9]|1[0-4])|(0\d|1[0-5])00-02-29"
# The first second of 1970 in UTC, on the clock of any writer. Java's store the second before it alike.
FIRST_SECOND = r"(1969-12-31 (1[2-9]|2\d)|1970-01-01 (0\d|1[0-4])):(00|15|30|45):00\.(?!000)"


def copy(spark: SparkSession, source: str, to: str) -> str | None:
    """Answers with what keeps the file from being read, or else with any doubt."""
    try:
        return _copy(spark, source, to)
    except Exception as error:
        if NOT_THE_FILE.search(str(error)):
            raise
        return next((name for name, words in UNREADABLE.items() if words in str(error)), "damaged")


def _copy(spark: SparkSession, source: str, to: str) -> str | None:
    is_gregorian = _is_gregorian(spark, source)
    reader = reader_of(spark).option("orc.proleptic.gregorian.default", is_gregorian)
    stored = reader.orc(source)
    text_schema = _with_text_times(stored.schema)
    texts = reader.option("orc.proleptic.gregorian", is_gregorian).schema(text_schema).orc(source)
    pairs = zip(stored.schema, text_schema, strict=True)
    times = [field for field, text in pairs if field.dataType != text.dataType]
    changed, doubted = _matching(texts, [field.name for field in times], [CHANGED, FIRST_SECOND])
    if changed:
        # As text, the times that Spark refuses would be a second early.
        stored.select([quoted(field.name) for field in times]).write.save(format="noop", mode="overwrite")
    typed = {field.name: _typed(field) for field in times if field.name not in changed}
    (texts if changed else stored).withColumns(typed).write.parquet(to, mode="overwrite")
    return "firstSecond" if doubted else None


def _typed(field: StructField) -> Column:
    """ORC's timestamp is what a clock showed, to which a field's time zone applies."""
    return col(quoted(field.name)).cast(TimestampNTZType() if field.dataType == TimestampType() else field.dataType)


def _matching(texts: DataFrame, names: list[str], patterns: list[str]) -> list[list[str]]:
    """For each pattern, the columns that have it."""
    tests = [bool_or(col(quoted(name)).cast("string").rlike(pattern)) for pattern in patterns for name in names]
    found = iter(texts.select(tests).collect()[0] if tests else [])
    return [[name for name in names if next(found)] for _ in patterns]


def _with_text_times(fields: StructType) -> StructType:
    return StructType([StructField(field.name, _as_text(field.dataType)) for field in fields])


def _as_text(kind: DataType) -> DataType:
    if isinstance(kind, StructType):
        return _with_text_times(kind)
    if isinstance(kind, ArrayType):
        return ArrayType(_as_text(kind.elementType))
    if isinstance(kind, MapType):
        return MapType(_as_text(kind.keyType), _as_text(kind.valueType))
    return StringType() if isinstance(kind, DateType | TimestampType) else kind


def _is_gregorian(spark: SparkSession, address: str) -> bool:
    """Before 1582 too. Of the writers that name no calendar, only Java's has the Julian one then."""
    java = spark.sparkContext._jvm
    assert java
    options = java.org.apache.orc.OrcFile.readerOptions(spark._jsparkSession.sessionState().newHadoopConf())
    with closing(java.org.apache.orc.OrcFile.createReader(java.org.apache.hadoop.fs.Path(address), options)) as file:
        is_by_java = file.getWriterVersion().getWriterImplementation().name() == "ORC_JAVA"
        return bool(file.writerUsedProlepticGregorian() or not is_by_java)
