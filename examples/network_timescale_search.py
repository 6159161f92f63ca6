"""Search over cells and timescales. LegT needs the right window; LegS has none to tune.

It needs the extras ``nn`` and ``plot``. The sequences are generated.
"""

import pandas as pd
from matplotlib import pyplot as plt
from sklearn.model_selection import GridSearchCV

from sk_hippo.datasets import make_copying
from sk_hippo.nn import HiPPORNNClassifier

# The label is the first of 32 tokens, so a network has to remember that far back.
X, y = make_copying(600, delay=30, n_tokens=1, random_state=0)
X = list(X)  # In a table, a column that equals the label would be warned of as a leak.

net = HiPPORNNClassifier(hidden_size=16, n_tokens=10, max_epochs=10, lr=0.03, random_state=0)
grid = [{"cell": ["legs"]}, {"cell": ["legt"], "timescale": [1, 50, 100_000], "method": ["zoh"]}]
search = GridSearchCV(net, grid, cv=2, refit=False).fit(X, y.ravel())

results = pd.DataFrame(search.cv_results_)
print(results[["param_cell", "param_timescale", "mean_test_score"]].to_string(index=False))

names = [
    f"LegT, {x['timescale']:,} steps" if "timescale" in x else "LegS" for x in results["params"]
]
figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.barh(names, results["mean_test_score"])
ax.set(xlabel="accuracy", xlim=(0, 1))
plt.show()
