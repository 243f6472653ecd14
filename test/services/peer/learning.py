"""What pandas and scikit-learn make of the same data. The first argument names a function, the second a folder."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

START = pd.Timestamp("2026-01-01")


def as_of(folder: Path) -> list[tuple]:
    """Seeded features and labels, and what merge_asof finds for each label with and without a tolerance."""
    random = np.random.default_rng(8)

    def draw(rows: int) -> pd.DataFrame:
        # Few keys and a coarse clock, so that ties, exact matches and the tolerance's very end all occur.
        times = START + pd.to_timedelta(random.integers(0, 400, rows) * 6, unit="h")
        nudges = pd.to_timedelta(random.choice([0, 0, 0, 1, -1], rows), unit="us")
        keys = {"member": random.integers(0, 40, rows), "shop": random.choice(["a", "A", "é", "a "], rows)}
        return pd.DataFrame({**keys, "at": (times + nudges).astype("datetime64[us]")})

    features = draw(4000).drop_duplicates().query("member < 36").rename(columns={"at": "seen"})
    features = features.assign(total=random.normal(size=len(features)), tier=random.choice(["x", "y"], len(features)))
    labels = draw(3000).assign(id=range(3000))
    features.to_parquet(folder / "features.parquet", index=False)
    labels.to_parquet(folder / "labels.parquet", index=False)

    def merged(tolerance: pd.Timedelta | None) -> pd.DataFrame:
        sides = labels.sort_values("at"), features.sort_values("seen")
        found = pd.merge_asof(*sides, left_on="at", right_on="seen", by=["member", "shop"], tolerance=tolerance)
        return found.sort_values("id").astype(object).where(lambda rows: rows.notna(), None)

    ever, lately = merged(None), merged(pd.Timedelta(days=2))
    return list(zip(ever["id"], ever["total"], ever["tier"], lately["total"], strict=True))


def members(folder: Path) -> None:
    random = np.random.default_rng(9)
    rows = pd.DataFrame(random.normal(size=(600, 3)).round(3), columns=["a", "b", "c"])
    rows.insert(0, "member", range(600))
    rows["tier"] = random.choice(["gold", "plain", "sølv"], 600)
    rows.to_parquet(folder / "members.parquet", index=False)
    amount = rows["a"] * 2 - rows["b"] + (rows["tier"] == "gold") + random.normal(size=600) / 10
    kind = np.select([amount < -1, amount < 1], ["low", "middle"], "high")
    labels = pd.DataFrame({"member": rows["member"], "amount": amount, "large": amount > 0, "kind": kind})
    labels.head(400).to_parquet(folder / "labels.parquet", index=False)


def as_input(rows: pd.DataFrame, dtype: str | None) -> np.ndarray | pd.DataFrame:
    return rows.to_numpy(dtype) if dtype else rows.astype(dict.fromkeys("abc", "float32"))


def train(folder: Path) -> dict:
    """Learns from each exported training set, writes its model, and answers with the predictions for every member."""
    from skl2onnx import to_onnx
    from sklearn.compose import make_column_transformer
    from sklearn.ensemble import GradientBoostingRegressor, IsolationForest, RandomForestClassifier
    from sklearn.linear_model import LinearRegression, LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder, StandardScaler

    encoded = make_column_transformer((StandardScaler(), ["a", "b", "c"]), (OneHotEncoder(), ["tier"]))
    models = {
        "linear": (LinearRegression(), "float64"),
        "boosted": (GradientBoostingRegressor(n_estimators=20, random_state=0), "float32"),
        "forest": (RandomForestClassifier(n_estimators=9, random_state=0), "float32"),
        "named": (make_pipeline(encoded, LogisticRegression()), None),
        "odd": (IsolationForest(n_estimators=3, max_samples=32, random_state=0), "float32"),
    }
    everyone = pd.read_parquet(folder / "members.parquet")
    answers = {}
    for name, (model, dtype) in models.items():
        exported = folder / "lake/service/t/exports/training" / name
        record = json.loads((exported / "_training_set.json").read_text())
        rows = pd.read_parquet(exported)
        names = [feature["name"] for feature in record["features"]]

        known, asked = (as_input(frame[names], dtype) for frame in (rows, everyone))
        model.fit(known, rows[record["label"]["name"]] if "label" in record else None)
        has_classes = hasattr(model, "predict_proba")
        options = {"zipmap": False} if has_classes else None
        sample = known[:1] if dtype else known.head(1).astype({"tier": object})
        graph = to_onnx(model, sample, options=options, target_opset={"": 18, "ai.onnx.ml": 3})
        (folder / f"{name}.onnx").write_bytes(graph.SerializeToString())
        values = model.decision_function(asked) if name == "odd" else model.predict(asked)
        shares = model.predict_proba(asked).tolist() if has_classes else None
        answers[name] = {"values": values.tolist(), "shares": shares}
    plain = models["forest"][0]
    (folder / "zipped.onnx").write_bytes(to_onnx(plain, np.zeros((1, 3), "float32")).SerializeToString())
    return answers


if __name__ == "__main__":
    print(json.dumps({"as_of": as_of, "members": members, "train": train}[sys.argv[1]](Path(sys.argv[2]))))
