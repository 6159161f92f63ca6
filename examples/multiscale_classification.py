"""Find a short pattern that moves about in unevenly timed series, and draw what was found.

It needs the extra ``plot``. The series are generated.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_hippo import HiPPOTransformer, MultiscaleHiPPOTransformer, SeriesCollection, plot

# Somewhere in each noisy recording, the signal goes up and then down, or down and then up.
rng = np.random.default_rng(0)
y = rng.choice(["up-down", "down-up"], 400)
times = [np.sort(rng.uniform(0, 60, rng.integers(200, 400))) for _ in y]
values = []
for t, label in zip(times, y, strict=True):
    since = t - rng.uniform(5, 55)
    event = 4 * since * np.exp(-(since**2))
    values.append((event if label == "down-up" else -event) + rng.normal(0, 0.5, len(t)))
X = SeriesCollection.from_arrays(values, times)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

for transformer in [HiPPOTransformer(), MultiscaleHiPPOTransformer(relative=False, random_state=0)]:
    ridge = RidgeClassifierCV(alphas=np.logspace(-3, 3, 10))
    model = make_pipeline(transformer, StandardScaler(), ridge).fit(X_train, y_train)
    print(f"{type(transformer).__name__}: {model.score(X_test, y_test):.2f}")

plot.patterns(model)
plt.show()
