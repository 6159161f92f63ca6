"""Find unusual series, similar ones and clusters, with no labels and no new estimator.

It needs the extra ``plot``. The series are generated: noisy waves of unequal lengths, read at
uneven times. Their labels serve only to make up the task and to mark the answers.
"""

import numpy as np
from matplotlib import pyplot as plt
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_hippo import MultiscaleHiPPOTransformer, datasets, plot

X, shapes = datasets.make_waveforms(300, noise=0.15, random_state=0)
features = make_pipeline(MultiscaleHiPPOTransformer(random_state=0), StandardScaler())

# %%
# **Unusual series.** Learn what is usual, here sines, and score each new series by its mean
# distance to its three nearest neighbours among those.
usual, new = X[:200][shapes[:200] == "sine"], X[200:]
neighbours = NearestNeighbors(n_neighbors=3).fit(features.fit_transform(usual))
oddness = neighbours.kneighbors(features.transform(new))[0].mean(axis=1)
print(f"AUROC of finding what is no sine: {roc_auc_score(shapes[200:] != 'sine', oddness):.2f}")

# %%
# **Similar series** are the neighbours themselves.
table = features.fit_transform(X)
nearest = NearestNeighbors(n_neighbors=1).fit(table).kneighbors(return_distance=False)[:, 0]
print(f"Series whose nearest has the same shape: {np.mean(shapes[nearest] == shapes):.0%}")

# %%
# **Clusters.** A few principal components keep what many features agree on.
points = PCA(10, random_state=0).fit_transform(table)
clusters = KMeans(3, n_init=10, random_state=0).fit_predict(points)
print(f"Adjusted Rand index of the clusters: {adjusted_rand_score(shapes, clusters):.2f}")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
axes[0].scatter(*points[:, :2].T, c=[f"C{k}" for k in clusters], s=12)
axes[0].set(title="Three clusters", xlabel="first component", ylabel="second component")
ends = oddness.argsort()[[0, -1]]
plot.series(new[ends], ["least", "most"], ax=axes[1]).set(
    title="Unusual among sines", ylabel="value"
)
plt.show()
