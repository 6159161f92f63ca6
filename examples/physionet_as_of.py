"""The risk of death in hospital, as it could have been known after 12, 24, 36 and 48 hours.

By default it takes a sample of 2,000 stays; pass another number, up to all 12,000.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split

from sk_hippo import HiPPOClassifier, SeriesCollection
from sk_hippo.datasets import load_physionet2012

HOURS = np.array([12, 24, 36, 48])

readings, stays = load_physionet2012()
stays = stays.sample(int(sys.argv[1]) if len(sys.argv) > 1 else 2000, random_state=0)
died = stays.pop("in_hospital_death")
X = SeriesCollection.from_long(
    readings, id="record_id", time="minutes", channel="variable", ids=stays.index
)


def known(ids: pd.Index) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a row for each stay and cut-off, with what was known then, and its outcome."""
    cutoffs = pd.Series(np.tile(60 * HOURS, len(ids)), index=ids.repeat(len(HOURS)))
    return X.as_of(cutoffs).to_frame().join(stays), died.loc[cutoffs.index].to_numpy()


# The stays are split before they are cut, so that no patient is on both sides.
train, test = train_test_split(stays.index, stratify=died, random_state=0)
model = HiPPOClassifier(members=["boosting"], random_state=0).fit(*known(train))
X_test, y_test = known(test)
risks = model.predict_proba(X_test)[:, 1].reshape(len(test), len(HOURS))

outcomes = y_test[:: len(HOURS)]
draws = np.random.default_rng(0).integers(len(test), size=(200, len(test)))
for hours, risk in zip(HOURS, risks.T, strict=True):
    spread = np.std([roc_auc_score(outcomes[draw], risk[draw]) for draw in draws])
    print(f"After {hours} hours: AUROC {roc_auc_score(outcomes, risk):.3f} ± {spread:.3f}")
