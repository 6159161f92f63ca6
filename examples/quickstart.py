"""Train on series of unequal length at one sampling rate, and score at another."""

import os
from pathlib import Path

from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from sk_hippo import HiPPOTransformer, SeriesCollection, datasets, show_config

show_config()

folder = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data")
if (folder / "character_trajectories.npz").exists():
    print("\nReal data: the pen strokes of Character Trajectories, 30% of them held out.")
    strokes, letters = datasets.load_character_trajectories()
    train, test, y, y_test = train_test_split(
        strokes, letters, test_size=0.3, stratify=letters, random_state=0
    )
    X = SeriesCollection.from_arrays(train)
    tests = {200: (test, y_test), 100: ([stroke[::2] for stroke in test], y_test)}
else:
    print("\nGenerated data, not real: noisy waves of three shapes, at uneven times.")
    print("For real pen strokes, set SK_HIPPO_DATA as docs/data.md describes.")
    X, y = datasets.make_waveforms(900, rate=200, random_state=0)
    tests = {rate: datasets.make_waveforms(300, rate=rate, random_state=1) for rate in (200, 100)}
print(X)

model = make_pipeline(HiPPOTransformer(), SVC(C=10)).fit(X, y)
for rate, (X_test, y_test) in tests.items():
    print(f"Trained at 200 Hz, tested at {rate} Hz: accuracy {model.score(X_test, y_test):.1%}")
