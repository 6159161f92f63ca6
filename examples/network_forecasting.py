"""Predict a chaotic series 15 steps ahead, with one target at every step.

It needs the extras ``nn`` and ``plot``. The series are generated.
"""

from matplotlib import pyplot as plt

from sk_hippo.datasets import make_mackey_glass
from sk_hippo.nn import HiPPORNNRegressor

X, y = make_mackey_glass(32, 1000, horizon=15, random_state=0)

# With few long series, bptt_steps gives many more updates per epoch.
net = HiPPORNNRegressor(
    hidden_to_hidden=True, target_steps="all", bptt_steps=50, max_epochs=15, random_state=0
)
net.fit(X[:16], y[:16])
print(f"Predictions: {net.predict(X[16:]).shape}, R²: {net.score(X[16:], y[16:]):.3f}")

figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(y[16, :400], color="0.6", label="what came")
ax.plot(net.predict(X[16:17])[0, :400], color="C1", label="predicted 15 steps before")
ax.set(xlabel="step", ylabel="value")
figure.legend(loc="outside upper center", ncols=2, frameon=False)
plt.show()
