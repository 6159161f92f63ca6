"""Classify pen strokes of unequal length, also when the sampling rate changes after training.

It needs the extra ``plot`` and ``pip install aeon``, which downloads the data: Character
Trajectories (Williams, Toussaint and Storkey, 2006).
"""

import numpy as np
from matplotlib import pyplot as plt
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo.datasets import load_character_trajectories

strokes, y = load_character_trajectories()
X = {
    200: SeriesCollection.from_arrays(strokes),
    100: SeriesCollection.from_arrays([stroke[::2] for stroke in strokes]),
}
model = make_pipeline(HiPPOTransformer(n_coefs=16), SVC(C=10))
splits = StratifiedShuffleSplit(n_splits=5, test_size=0.3, random_state=0)

for trained, tested in [(200, 200), (200, 100), (100, 200)]:
    scores = [
        model.fit(X[trained][train], y[train]).score(X[tested][test], y[test])
        for train, test in splits.split(y, y)
    ]
    print(f"Trained at {trained} Hz, tested at {tested} Hz: accuracy {np.mean(scores):.1%}")

# %%
# The channels are the pen's velocity and force. Added up, the velocities draw the letters.
figure, axes = plt.subplots(3, 5, figsize=(6, 4), layout="constrained")
for ax, letter in zip(axes.flat, np.unique(y), strict=False):
    for index in np.flatnonzero(y == letter)[:5]:
        ax.plot(*strokes[index][:, :2].cumsum(axis=0).T, color="C0", alpha=0.6)
    ax.set_axis_off()
plt.show()
