"""What the conversions share."""

from pyspark.sql import DataFrameReader, SparkSession


def quoted(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def reader_of(spark: SparkSession) -> DataFrameReader:
    """For which no character of a path is a wildcard, and no folder a partition."""
    return spark.read.options(__globPaths__=False, recursiveFileLookup=True)
