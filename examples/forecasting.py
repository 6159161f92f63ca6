"""Forecast an unevenly sampled chaotic series from rolling features of its past.

It needs the extra ``plot``. The series is generated.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from sk_hippo import RollingHiPPOTransformer
from sk_hippo.datasets import make_mackey_glass

horizon = 15  # Minutes.
(now,), (ahead,) = make_mackey_glass(1, 4000, horizon=horizon, random_state=0)
minutes = pd.date_range("2024-01-01", periods=len(now), freq="min")
seen = np.random.default_rng(0).random(len(now)) < 0.6
X, y = pd.DataFrame({"level": now}, minutes)[seen], ahead[seen]

# A row's features use only its past and nothing is fitted, so transforming the whole table first
# leaks nothing, and it gives each test fold its history.
features = RollingHiPPOTransformer(n_coefs=8, timescale="30min").fit_transform(X)

model = make_pipeline(StandardScaler(), SVR(epsilon=0.01))
folds = TimeSeriesSplit(n_splits=4, gap=horizon)  # The gap keeps training targets out of the test.
for name, inputs in [("the latest reading", X), ("the last 30 minutes", features)]:
    print(f"R² from {name}: {cross_val_score(model, inputs, y, cv=folds).mean():.3f}")

train, test = list(folds.split(X))[-1]
predicted = model.fit(features[train], y[train]).predict(features[test[:150]])
due = (X.index[test[:150]] - X.index[test[0]]) / pd.Timedelta("1min") + horizon
figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(due, y[test[:150]], color="0.6", label="what came")
ax.plot(due, predicted, ".", label=f"predicted {horizon} minutes before")
ax.set(xlabel="minutes", ylabel="level")
figure.legend(loc="outside upper center", ncols=2, frameon=False)
plt.show()
