"""Train on unevenly timed series at one sampling rate, and score at another."""

from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from sk_hippo import HiPPOTransformer
from sk_hippo.datasets import make_waveforms

X, y = make_waveforms(900, rate=200, random_state=0)
print(X)
model = make_pipeline(HiPPOTransformer(), SVC(C=10)).fit(X, y)

for rate in (200, 80):
    X_test, y_test = make_waveforms(300, rate=rate, random_state=1)
    print(f"Trained at 200 Hz, tested at {rate} Hz: accuracy {model.score(X_test, y_test):.1%}")
