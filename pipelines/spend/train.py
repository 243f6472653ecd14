"""Trains a model on an exported training set: python train.py FOLDER MODEL.onnx

Needs: pip install scikit-learn skl2onnx pandas pyarrow
"""

import json
import sys
from pathlib import Path

import pandas as pd
from skl2onnx import to_onnx
from skl2onnx.common.data_types import DoubleTensorType
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler


def train(folder: Path) -> Pipeline:
    record = json.loads((folder / "_training_set.json").read_text())
    # Scoring feeds the features in the record's order.
    features = [feature["name"] for feature in record["features"]]
    label = record["label"]

    everything = pd.read_parquet(folder)
    # A row whose lookup found nothing has nulls, and scoring skips such rows too.
    rows = everything.dropna(subset=features)
    print(f"Learning {label['name']} from {len(rows)} of {len(everything)} rows", file=sys.stderr)
    estimator = LogisticRegression() if label["task"] == "classification" else Ridge()
    return make_pipeline(StandardScaler(), estimator).fit(rows[features], rows[label["name"]])


def save(model: Pipeline, path: Path) -> None:
    # Features are doubles, and single precision would move the predictions.
    inputs = [("features", DoubleTensorType([None, model.n_features_in_]))]
    # Without this, a classifier's probabilities are maps and not a matrix.
    options = {LogisticRegression: {"zipmap": False}}
    path.write_bytes(to_onnx(model, initial_types=inputs, options=options).SerializeToString())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    save(train(Path(sys.argv[1])), Path(sys.argv[2]))
