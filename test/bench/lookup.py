"""Feast's side of lookup.mjs. It prints its peak memory in kilobytes.

lookup.py apply FOLDER STORE MAX_AGE_DAYS
lookup.py join FOLDER STORE
"""

import resource
import sys
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
from feast import Entity, FeatureStore, FeatureView, Field, FileSource, RepoConfig, ValueType
from feast.data_format import ParquetFormat
from feast.types import Float64, Int64

FEATURES = [f"f{index}" for index in range(10)]


def open_store(folder: Path, offline_store: str) -> FeatureStore:
    config = RepoConfig(
        project="bench",
        provider="local",
        registry=str(folder / f"{offline_store}.registry"),
        offline_store={"type": offline_store},
        online_store=None,
        entity_key_serialization_version=3,
        repo_path=folder,
    )
    return FeatureStore(config=config)


def apply(store: FeatureStore, folder: Path, max_age: timedelta) -> None:
    member = Entity(name="member", join_keys=["member"], value_type=ValueType.INT64)
    view = FeatureView(
        name="spend",
        entities=[member],
        ttl=max_age,
        online=False,
        schema=[Field(name="member", dtype=Int64), *(Field(name=name, dtype=Float64) for name in FEATURES)],
        source=FileSource(path=str(folder / "features.parquet"), file_format=ParquetFormat(), timestamp_field="seen"),
    )
    store.apply([member, view])


def join(store: FeatureStore, folder: Path, output: Path) -> None:
    labels = pd.read_parquet(folder / "labels.parquet")
    job = store.get_historical_features(entity_df=labels, features=[f"spend:{name}" for name in FEATURES])
    # Arrow spares the result a trip through pandas.
    pq.write_table(job.to_arrow(), output)


command, place, offline_store, *rest = sys.argv[1:]
folder = Path(place)
store = open_store(folder, offline_store)
if command == "apply":
    apply(store, folder, timedelta(days=int(rest[0])))
else:
    join(store, folder, folder / f"{offline_store}.parquet")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
