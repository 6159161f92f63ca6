"""Small generated data in the forms of the real sets, for smoke runs where those are absent."""

import numpy as np
import pandas as pd


def trajectories() -> tuple[list[np.ndarray], np.ndarray]:
    rng = np.random.default_rng(0)
    labels = np.arange(80) % 2
    angles = [np.linspace(0, 3 + 3 * label, rng.integers(20, 40)) for label in labels]
    return [np.sin(angle[:, None] + rng.normal([0, 1, 2], 0.1)) for angle in angles], labels


def mnist() -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    labels = np.arange(200) % 10
    images = np.random.default_rng(0).integers(0, 25 * labels[:, None] + 5, (200, 784))
    return (images[:150], labels[:150]), (images[150:], labels[150:])


def imdb() -> pd.DataFrame:
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    words = ["a", "film", "plot", "<br />"]
    texts = [" ".join(rng.choice([*words, ("bad", "good")[label]], 20)) for label in labels]
    return pd.DataFrame(
        {"split": np.repeat(["train", "test"], 100), "label": labels, "text": texts}
    )


def eros() -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(0)
    stars = pd.DataFrame({"period": rng.uniform(1, 5, 80), "div_period": 1.0})
    stars["label"], stars["is_train"] = stars.index % 2, stars.index % 5 > 0
    ids, days = np.arange(80).repeat(60), rng.uniform(0, 500, 80 * 60)
    angles = 2 * np.pi * days / stars["period"].to_numpy()[ids]
    readings = {
        "star_id": ids,
        "band": rng.choice(["b", "r"], len(ids)),
        "days": days,
        "mag": rng.normal(18 + np.sin(angles * (1 + ids % 2)), 0.1),
    }
    return pd.DataFrame(readings), stars.rename_axis("star_id")
