"""Predict how many cycles a jet engine has left, from its sensors so far.

The data is NASA's simulated turbofans (C-MAPSS FD001), with the life capped at 125 cycles. This
takes 30 of the 100 training engines, each cut at ten ages, and the official test engines.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from sklearn.metrics import root_mean_squared_error

from sk_hippo import HiPPORegressor, SeriesCollection, plot

path = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data") / "regression/TurbofanFD001.npz"
if not path.exists():
    raise FileNotFoundError(f"{path} does not exist. Prepare it as docs/data.md describes.")
with np.load(path) as file:
    values, cycles = (np.split(file[key], file["offsets"][1:-1]) for key in ("values", "times"))
    X = SeriesCollection.from_arrays(values, cycles, channels=file["channels"].tolist())
    y, is_train = file["labels"], file["is_train"]
train, test = np.flatnonzero(is_train)[:300], np.flatnonzero(~is_train)

ax = plot.series(X[train], pd.Series(y[train], name="cycles left"), max_series=4, max_channels=5)
ax.set(xlabel="cycle", title="Five of the 14 sensors")

# %%
# The cuts of one engine are much alike. ``groups`` keeps them together wherever the model holds out
# series to judge itself.
model = HiPPORegressor(members=["boosting"], random_state=0)
predicted = model.fit(X[train], y[train], groups=train // 10).predict(X[test])
for name, guess in [("the mean", np.full(len(test), y[train].mean())), ("the model", predicted)]:
    print(f"RMSE of {name}: {root_mean_squared_error(y[test], guess):.1f} cycles")

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
axes[0].axline((0, 0), slope=1, color="0.8")
axes[0].plot(y[test], predicted, "o")
axes[0].set(xlabel="cycles left", ylabel="predicted")
plot.importances(model, ax=axes[1])
plt.show()
