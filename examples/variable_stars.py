"""Tell four kinds of variable star apart, from light curves with seasons of gaps.

It needs the extra ``plot``, pyarrow, and two files that you prepare from the EROS-1 survey, as the
manual's page on data describes. Each star was measured in two bands, at their own uneven times, and
often less than once per cycle. This takes 600 of the 3,641 stars.
"""

from matplotlib import pyplot as plt
from sklearn.metrics import ConfusionMatrixDisplay
from sklearn.model_selection import train_test_split

from sk_hippo import HiPPOClassifier, SeriesCollection, datasets, plot

readings, stars = datasets.load_eros1()
stars = stars.sample(frac=1, random_state=0).head(600)
columns = {"id": "star_id", "channel": "band", "value": "mag", "ids": stars.index}
X, y = SeriesCollection.from_long(readings, time="days", **columns), stars["label"]

# %%
# Any column can be the time. Against the phase of the catalogue's period, the shapes appear.
period = readings["star_id"].map(stars["period"] / stars["div_period"])
phases = readings.assign(phase=readings["days"] / period % 1).dropna(subset="phase")
folded = SeriesCollection.from_long(phases, time="phase", **columns)

figure, axes = plt.subplots(2, figsize=(8, 6), layout="constrained")
for ax, curves, time in zip(axes, [X, folded], ["days", "phase"], strict=True):
    plot.series(curves.normalize("center"), y, channels=X.channels[0], max_series=4, ax=ax)
    ax.set(xlabel=time, ylabel="magnitude, centred")
    plt.setp(ax.lines, linestyle="", markersize=4)

# %%
# The model gets only the raw curves. Its summary features search for the period themselves.
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)
model = HiPPOClassifier(members=["forest"], random_state=0).fit(X_train, y_train)
predicted = model.predict(X_test)
print(f"Accuracy on {len(y_test)} held-out stars: {(predicted == y_test).mean():.1%}")

ConfusionMatrixDisplay.from_predictions(y_test, predicted, cmap="Blues", colorbar=False)
plt.show()
