"""Predict a chaotic series 15 steps ahead, with one target at every step."""

from sk_hippo.datasets import make_mackey_glass
from sk_hippo.nn import HiPPORNNRegressor

X, y = make_mackey_glass(32, 1000, horizon=15, random_state=0)

# With few long series, bptt_steps gives many more updates per epoch.
net = HiPPORNNRegressor(
    hidden_to_hidden=True, target_steps="all", bptt_steps=50, max_epochs=15, random_state=0
)
net.fit(X[:16], y[:16])
print(f"Predictions: {net.predict(X[16:]).shape}, R²: {net.score(X[16:], y[16:]):.3f}")
