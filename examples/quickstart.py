"""From a raw table of sensor readings to a score and an explanation.

It needs nothing but sk_hippo. The pumps are generated, not real.
"""

from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split

from sk_hippo import HiPPOClassifier, SeriesCollection, datasets, show_config

show_config()

readings, pumps = datasets.make_pumps(random_state=0)
print(f"\n{len(readings):,} generated readings of {len(pumps)} pumps:\n{readings.head()}")

# %%
# Say which column is which. The series then stand in a table, beside each pump's age and maker.
series = SeriesCollection.from_long(readings, id="pump", time="time", channel="sensor")
X, y = series.to_frame().join(pumps[["age", "maker"]]), series.align(pumps["failed"])
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

model = HiPPOClassifier(random_state=0).fit(X_train, y_train)
risks = model.predict_proba(X_test)[:, 1]
print(f"\nWhich of {len(X_test)} other pumps fail? AUROC {roc_auc_score(y_test, risks):.2f}")

# %%
# Each row adds up to a pump's risk: the usual one, and what each input adds to that.
riskiest = X_test.iloc[risks.argsort()[::-1][:3]]
why = model.explain(riskiest, random_state=0)
print(f"\nWhy the three riskiest are at risk:\n{why.round(2).to_string()}")
