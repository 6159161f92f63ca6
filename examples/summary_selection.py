"""Find the five summary features that tell variable stars apart, from their raw light curves."""

from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import RFE

from sk_hippo import SeriesCollection, SummaryHiPPOTransformer
from sk_hippo.datasets import load_eros1

readings, stars = load_eros1()
stars = stars.sample(1200, random_state=0)  # Enough to choose by, in a few seconds.
X = SeriesCollection.from_long(
    readings, id="star_id", time="days", channel="band", value="mag", ids=stars.index
)
y, train = stars["label"], stars["is_train"].to_numpy()

# Nothing is learnt from the values, so the features can be computed once, before any split.
summary = SummaryHiPPOTransformer().set_output(transform="pandas")
features = summary.fit_transform(X)

trees = ExtraTreesClassifier(50, max_features=0.2, random_state=0)
trees.fit(features[train], y[train])
print(f"{features.shape[1]} features: accuracy {trees.score(features[~train], y[~train]):.1%}")

# Dropping the weakest in rounds lets one of several similar features take over from the rest.
for n_features, step in (40, 200), (5, 7):
    selector = RFE(trees, n_features_to_select=n_features, step=step)
    features = features.loc[:, selector.fit(features[train], y[train]).support_]
trees.fit(features[train], y[train])
print(f"{features.shape[1]} features: accuracy {trees.score(features[~train], y[~train]):.1%}")
for name, feature in summary.describe_features().loc[features.columns].iterrows():
    print(f"{name} [{feature['unit']}]: {feature['description']}")
