"""Find the five named features that best tell which pumps will fail.

It needs the extra ``plot``. The pumps are generated, not real.
"""

import pandas as pd
from matplotlib import pyplot as plt
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import RFE
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split

from sk_hippo import SeriesCollection, SummaryHiPPOTransformer, datasets

readings, pumps = datasets.make_pumps(random_state=0)
X = SeriesCollection.from_long(readings, id="pump", time="time", channel="sensor", ids=pumps.index)

# Nothing is learnt from the values, so the features can be computed once, before any split.
summary = SummaryHiPPOTransformer().set_output(transform="pandas")
train, test, y, y_test = train_test_split(summary.fit_transform(X), pumps["failed"], random_state=0)
trees = ExtraTreesClassifier(50, max_features=0.2, min_samples_leaf=5, random_state=0)

# Dropping the weakest in rounds lets one of several similar features take over from the rest.
names = train.columns
for n_features, step in (40, 400), (5, 7):
    selector = RFE(trees, n_features_to_select=n_features, step=step)
    names = names[selector.fit(train[names], y).support_]
for columns in train.columns, names:
    risks = trees.fit(train[columns], y).predict_proba(test[columns])[:, 1]
    print(f"{len(columns)} features: AUROC {roc_auc_score(y_test, risks):.2f}")
for name, feature in summary.describe_features().loc[names].iterrows():
    print(f"{name} [{feature['unit']}]: {feature['description']}")

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
pd.Series(trees.feature_importances_, names).sort_values().plot.barh(ax=ax, xlabel="importance")
plt.show()
