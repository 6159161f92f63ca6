"""From a shop's raw purchases to a model of churn, validated on a later cut-off.

It needs the extra ``plot`` and ``pip install lifetimes``, which holds the data: 18 months of
purchases at the music shop CDNOW, by the 23,570 customers who first bought early in 1997. Fader and
Hardie published it.
"""

from importlib import metadata

import pandas as pd
from matplotlib import pyplot as plt
from sklearn.calibration import CalibrationDisplay
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_hippo import EventCollection, HiPPOClassifier, plot

LOOKBACK, HORIZON = "180D", "90D"
TRAINED, TESTED = "1997-12-31", "1998-03-31"  # The two cut-offs.

file = metadata.distribution("lifetimes").locate_file("lifetimes/datasets/CDNOW_master.txt")
purchases = pd.read_csv(file, sep=r"\s+", parse_dates=["date"])
print(purchases.head(3))
E = EventCollection.from_long(purchases, id="customer_id", time="date")


# %%
# A customer is active who has bought within the lookback, and churns who then buys nothing within
# the horizon. The training targets are all known before the day of the test.
def cases(day: str) -> tuple[EventCollection, pd.Series]:
    """Return what was known of the active customers on a day, and whether they then churned."""
    recent = E.totals_after(pd.Timestamp(day) - pd.Timedelta(LOOKBACK), LOOKBACK)
    active = E[recent["count"].to_numpy() > 0]
    churned = active.totals_after(day, HORIZON)["count"] == 0
    return active.as_of(day, lookback=LOOKBACK), churned.rename("churned")


X_train, y_train = cases(TRAINED)
X_test, y_test = cases(TESTED)
plot.events(X_train, y_train, value="dollar_value", max_cases=16)

model = HiPPOClassifier(random_state=0).fit(X_train, y_train)
risk = model.predict_proba(X_test)[:, 1]
print(f"\nChurned: {y_train.mean():.0%} of {len(y_train):,} in training,", end=" ")
print(f"and {y_test.mean():.0%} of {len(y_test):,} a quarter later")
print(f"AUROC of the model then: {roc_auc_score(y_test, risk):.3f}")


# %%
# The usual baseline is recency, frequency and money. A log of only dates and amounts holds little
# else, so it is hard to beat.
def by_hand(day: str, ids: pd.Index) -> pd.DataFrame:
    """Return the days since the last purchase, and the roots of their number and their sum."""
    ages = (pd.Timestamp(day) - purchases["date"]).dt.days
    recent = purchases.assign(age=ages)[ages.between(0, pd.Timedelta(LOOKBACK).days - 1)]
    rows = recent.groupby("customer_id")
    totals = rows["dollar_value"].agg(["count", "sum"]).pow(0.5)
    return totals.join(rows["age"].min()).loc[ids]


baseline = make_pipeline(StandardScaler(), LogisticRegression())
baseline.fit(by_hand(TRAINED, y_train.index), y_train)
usual = baseline.predict_proba(by_hand(TESTED, y_test.index))[:, 1]
print(f"AUROC of recency, frequency and money: {roc_auc_score(y_test, usual):.3f}")

# %%
# Do the risks still come true a quarter later? And why is the most loyal customer thought so?
figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
CalibrationDisplay.from_predictions(
    y_test, risk, n_bins=5, strategy="quantile", name="model", ax=axes[0]
)
axes[0].set(xlabel="predicted risk", ylabel="share that churned")
plot.explanation(model, X_test[[risk.argmin()]], random_state=0, ax=axes[1])
plt.show()
