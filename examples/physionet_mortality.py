"""From five million raw intensive-care readings to a mortality model, with no imputation."""

from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline, make_union

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo.datasets import load_physionet2012

readings, stays = load_physionet2012()
X = SeriesCollection.from_long(readings, id="record_id", time="minutes", channel="variable")
y = X.align(stays["in_hospital_death"])
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

two_days = (0, 48 * 60)
features = make_union(
    HiPPOTransformer(2, span=two_days, add_count=True),  # The level, the trend and the attention.
    HiPPOTransformer(1, measure="lagt", timescale=6 * 60, span=two_days),  # The recent level.
)
model = make_pipeline(features, HistGradientBoostingClassifier(learning_rate=0.05, random_state=0))
risk = model.fit(X_train, y_train).predict_proba(X_test)[:, 1]
print(f"AUROC {roc_auc_score(y_test, risk):.3f}")
