"""Classify ragged, unevenly timed series with a HiPPO-RNN, and then at another sampling rate.

It needs the extras ``nn`` and ``plot``. The series are generated.
"""

from matplotlib import pyplot as plt
from sklearn.model_selection import train_test_split

from sk_hippo import plot
from sk_hippo.datasets import make_waveforms
from sk_hippo.nn import HiPPORNNClassifier

X, y = make_waveforms(400, rate=50, noise=0.1, random_state=0)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

net = HiPPORNNClassifier(max_epochs=30, random_state=0).fit(X_train, y_train)
print(f"Accuracy: {net.score(X_test, y_test):.2f}")

X_fast, y_fast = make_waveforms(100, rate=100, noise=0.1, random_state=1)
print(f"At twice the rate, never seen in training: {net.score(X_fast, y_fast):.2f}")

plot.series(X_fast, net.predict(X_fast), max_series=3).set_title("Three series, as predicted")
plt.show()
