"""From raw intensive-care readings to the risk of death in hospital, with no imputation.

It needs the extra ``plot``, pyarrow, and two files that you prepare from the PhysioNet Challenge
2012, as the manual's page on data describes. Each stay has up to 37 channels, read at their own
times, and five static columns. This takes the first 2,000 of the 12,000 stays.
"""

from matplotlib import pyplot as plt
from sklearn.calibration import CalibrationDisplay
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split

from sk_hippo import HiPPOClassifier, SeriesCollection, datasets, plot

readings, stays = datasets.load_physionet2012()
stays = stays.head(2000)
y = stays.pop("in_hospital_death")
series = SeriesCollection.from_long(
    readings, id="record_id", time="minutes", channel="variable", ids=stays.index
)
plot.series(series, y, max_series=4).set_xlabel("minutes")

# %%
# Beside the column of series, a DataFrame's plain columns are static inputs.
X = series.to_frame().join(stays.astype({"icu_type": "category"}))
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

model = HiPPOClassifier(members=["boosting"], random_state=0).fit(X_train, y_train)
risk = model.predict_proba(X_test)[:, 1]
print(f"AUROC on {len(risk)} held-out stays: {roc_auc_score(y_test, risk):.3f}")

# %%
# What mattered, and whether a predicted risk comes true as often as it says.
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot.importances(model, ax=axes[0])
CalibrationDisplay.from_predictions(
    y_test, risk, n_bins=5, strategy="quantile", name="model", ax=axes[1]
)
plt.show()
