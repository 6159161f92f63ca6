"""Recognise ten people by how they pick up a remote control, from 50 recordings in all.

It needs the extra ``plot`` and ``pip install aeon``, which holds the data: PickupGestureWiimoteZ of
the UCR archive, with its own split. The recordings are of an accelerometer, and between 29 and 361
readings long.
"""

from matplotlib import pyplot as plt

from sk_hippo import HiPPOClassifier, datasets, plot

(X_train, y_train), (X_test, y_test) = datasets.load_ucr("PickupGestureWiimoteZ")
plot.series(X_train, y_train, max_series=4).set(xlabel="reading", ylabel="acceleration")

# %%
# A list of arrays goes in as it is, with no padding. The model weighs its members by how well they
# predict training series that they did not see.
model = HiPPOClassifier(random_state=0).fit(X_train, y_train)
print(f"Accuracy on {len(y_test)} recordings: {model.score(X_test, y_test):.0%}")
print(model.weights_.round(2).to_string())
plt.show()
