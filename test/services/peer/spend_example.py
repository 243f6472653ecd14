"""Trains the example's models with its own script, and prints what scikit-learn predicts for each member at a time.

spend_example.py APPLICATION TRAINING_SETS MODELS TIME

The features are worked out again from the dropped file, so the predictions owe nothing to Headrace's lookups.
"""

import json
import runpy
import sys
from pathlib import Path

import pandas as pd

application, training_sets, models = map(Path, sys.argv[1:4])
time = pd.Timestamp(sys.argv[4])
transactions = pd.read_csv(application / "samples/transactions.csv", parse_dates=["paid_at"])
MONTH = pd.Timedelta(days=30)


def features_at(member: int, time: pd.Timestamp) -> dict[str, float]:
    past = transactions[(transactions.member_id == member) & (transactions.paid_at <= time)]
    features = {}
    if (last := past.paid_at.max()) >= time - MONTH:
        recent = past[past.paid_at > last - MONTH].amount
        travel = past[past.category == "travel"].amount.sum()
        features = {"recent_total": recent.sum(), "recent_average": recent.mean(), "travel": travel}
    ended = past[past.paid_at < time.floor("D")]
    return {**features, "spent_average_7": ended.groupby(ended.paid_at.dt.date).amount.sum().tail(7).mean()}


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.round(8).sort_values(list(rows.columns), ignore_index=True)


offers = pd.read_csv(application / "samples/offers.csv", parse_dates=["offered_at"])
known = pd.DataFrame(map(features_at, offers.member_id, offers.offered_at)).join(offers)
exported = pd.read_parquet(training_sets / "basket")
pd.testing.assert_frame_equal(in_order(exported), in_order(known[exported.columns]), rtol=1e-9)

members = {member: features_at(member, time) for member in sorted(set(transactions.member_id))}
complete = pd.DataFrame.from_dict(members, orient="index").dropna()
answer = {}
for name in ["uptake", "basket"]:
    # In this process, since importing scikit-learn takes most of the time.
    sys.argv[1:] = [str(training_sets / name), str(models / f"{name}.onnx")]
    script = runpy.run_path(str(application / "train.py"), run_name="__main__")
    model = script["train"](training_sets / name)
    rows = complete[model.feature_names_in_]
    predicted = pd.DataFrame({"prediction": model.predict(rows)}, index=rows.index)
    if hasattr(model, "predict_proba"):
        predicted["probabilities"] = model.predict_proba(rows).tolist()
    answer[name] = predicted.to_dict(orient="index")
print(json.dumps(answer))
