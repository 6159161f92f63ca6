"""Networks that earlier releases saved keep opening, and keep giving the same outputs.

Run this file to write the fixtures of a new format version. Never rewrite those of an old one.
"""

import gzip
import inspect
import io
import pickle
import pickletools
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from skorch import NeuralNet
from skorch.helper import predefined_split

from sk_hippo import EventCollection, SeriesCollection, nn
from sk_hippo._runtime import _stored

pytestmark = pytest.mark.filterwarnings("ignore:.* (is|are) ignored, since")
FOLDER = Path(__file__).parent / "stored"
CELLS = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev", "random"]
CELLS += ["rnn", "mgu", "gru", "lstm", "exprnn", "gru-d", "ode-rnn", "ncde"]
VALUES = np.sin(np.arange(60.0) ** 2).reshape(6, 5, 2)
SERIES = [pd.DataFrame(x, [0, 1, 3, 4, 8], ["a", "b"]).where(x < 0.9) for x in VALUES]
LABELS = ["x", "y", "z"] * 2
SEVERAL = VALUES[:, 0] > 0
PUBLIC = {"sk_hippo", "sk_hippo.measures", "sk_hippo.nn"}
TOKENS = [[0, 1, 2], [2, 1], [1, 1, 0, 2]]


def table():
    log = {"id": np.arange(18) % 6, "t": np.arange(18) // 7, "item": list("aab" * 5 + "cde")}
    log = pd.DataFrame(log | {"amount": VALUES.ravel()[:18]})
    events = EventCollection.from_long(log, id="id", time="t").as_of(3).to_frame()
    X = SeriesCollection.from_arrays(SERIES).to_frame().assign(events=events["events"].array)
    return X.assign(site=list("nnnsss"), age=[1, 2, np.nan, 4, 5, 60])


def layer(cell):
    return nn.HiPPORNN(2, 3, cell=cell, timescale=9)


def outputs(module):
    return module(torch.tensor(VALUES).float(), times=[0, 1, 3, 4, 8])[0].detach().numpy()


def write_fixtures():
    torch.manual_seed(0)
    small = {"hidden_size": 3, "max_epochs": 2, "random_state": 0}
    classifier = nn.HiPPORNNClassifier(["legs", "legt"], **small).fit(SERIES, LABELS)
    regressor = nn.HiPPORNNRegressor(n_tokens=3, embedding_size=2, target_steps=2, **small)
    regressor.fit(TOKENS, [[1, 2], [3, 4], [5, 6]])
    several = nn.HiPPORNNClassifier(class_weight="balanced", **small).fit(SERIES, SEVERAL)
    several.set_params(train_split=predefined_split(several.get_dataset(SERIES, SEVERAL)))
    of_table = nn.HiPPORNNClassifier(embedding_size=2, **small).fit(table(), LABELS)
    modules = {cell: layer(cell) for cell in CELLS} | {"memory": nn.HiPPOLayer(3)}
    stored = {
        "classifier": (classifier, classifier.predict_proba(SERIES)),
        "regressor": (regressor, regressor.predict(TOKENS)),
        "several labels": (several, several.predict_proba(SERIES)),
        "table": (of_table, of_table.predict_proba(table())),
        "modules": {name: (module, outputs(module)) for name, module in modules.items()},
    }
    with (FOLDER / f"format-{_stored.FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(stored), mtime=0))


@pytest.fixture(params=sorted(FOLDER.glob("format-*.gz")), ids=lambda path: path.name)
def stored(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def test_stored_estimators_predict_the_same_and_train_on(stored):
    classifier, expected = stored["classifier"]
    np.testing.assert_allclose(classifier.predict_proba(SERIES), expected, atol=1e-5)
    assert set(classifier.predict(SERIES)) <= set(LABELS)
    assert classifier.partial_fit(SERIES, LABELS, sample_weight=range(6)).n_iter_ == 4
    regressor, expected = stored["regressor"]
    np.testing.assert_allclose(regressor.predict(TOKENS), expected, atol=1e-5)


def test_stored_validation_sets_and_several_labels_serve_on():
    def load(name):
        return pickle.loads(gzip.decompress((FOLDER / name).read_bytes()))

    net, expected = load("format-2.pickle.gz")["several labels"]
    np.testing.assert_allclose(net.predict_proba(SERIES), expected, atol=1e-5)
    assert net.predict(SERIES).dtype == bool
    assert net.partial_fit(SERIES, SEVERAL).history[-1, "valid_loss"] > 0
    net, expected = load("with-split-1.pickle.gz")
    assert net.partial_fit(SERIES, LABELS).history[-1, "valid_loss"] == pytest.approx(
        expected, 1e-4
    )


def test_a_stored_network_of_a_table_predicts_the_same_and_trains_on():
    stored = pickle.loads(gzip.decompress((FOLDER / "format-3.pickle.gz").read_bytes()))
    net, expected = stored["table"]
    np.testing.assert_allclose(net.predict_proba(table()), expected, atol=1e-5)
    assert net.partial_fit(table(), LABELS).n_iter_ == 4


def test_stored_modules_and_their_weights_give_the_same_outputs(stored):
    for name, (module, expected) in stored["modules"].items():
        np.testing.assert_allclose(outputs(module), expected, atol=1e-5, err_msg=name)
        if name in CELLS:
            fresh = layer(name)
            fresh.load_state_dict(module.state_dict())
            np.testing.assert_allclose(outputs(fresh), expected, atol=1e-5, err_msg=name)


def test_weights_of_a_chebyshev_memory_as_large_as_h_load_at_the_default_size():
    earlier = nn.HiPPORNN(2, 12, cell="chebyshev", timescale=30, n_coefs=12)
    fresh = nn.HiPPORNN(2, 12, cell="chebyshev", timescale=30)
    optimizer = torch.optim.Adam(fresh.parameters())
    fresh(torch.ones(1, 2, 2))[0].sum().backward()
    fresh.load_state_dict(earlier.state_dict())
    np.testing.assert_array_equal(outputs(fresh), outputs(earlier))
    fresh(torch.ones(1, 2, 2))[0].sum().backward()
    optimizer.step()
    assert not torch.equal(fresh.layers[0].weight, earlier.layers[0].weight)


def named_modules(pickled):
    """Return those of ours that a pickle names, also within the parts that skorch stores apart."""
    if zipfile.is_zipfile(io.BytesIO(pickled)):
        archive = zipfile.ZipFile(io.BytesIO(pickled))
        pickled = archive.read(next(x for x in archive.namelist() if x.endswith("data.pkl")))
    found = set()
    for _, item, _ in pickletools.genops(pickled):
        if isinstance(item, bytes) and b"sk_hippo" in item:
            found |= named_modules(item)
        elif isinstance(item, str) and item.startswith("sk_hippo"):
            found.add(item.replace(":", " ").split()[0])
    return found


class Subclass(nn.HiPPORNN):
    pass


def test_pickles_and_saved_modules_name_only_public_modules(stored):
    classes = [getattr(nn, name) for name in nn.__all__]
    whole = [module for module, _ in stored["modules"].values()], classes, Subclass, Subclass(1)
    torch.save((*whole, nn.HiPPORNN(1)(torch.ones(1, 1, 1))[1]), file := io.BytesIO())
    for pickled in file.getvalue(), pickle.dumps((stored, whole, NeuralNet(nn.HiPPORNN, None))):
        assert {"sk_hippo.nn"} <= named_modules(pickled) <= PUBLIC
    loaded = torch.load(io.BytesIO(file.getvalue()), weights_only=False)
    assert (*loaded[1:3], type(loaded[3])) == (classes, Subclass, Subclass)
    assert all(f"class {cls.__name__}(" in inspect.getsource(cls) for cls in classes)


@pytest.mark.parametrize(
    "model", [nn.HiPPORNNClassifier(), nn.HiPPOLayer(), nn.HiPPORNN(1)], ids=type
)
def test_a_newer_format_is_refused(model, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_stored, "FORMAT_VERSION", _stored.FORMAT_VERSION + 1)
        saved = pickle.dumps(model)
    with pytest.raises(ValueError, match="Upgrade sk_hippo"):
        pickle.loads(saved)


def test_the_public_names_and_parameters_stay():
    shared = (
        "cell hidden_size n_coefs timescale method num_layers feedback n_signals hidden_to_hidden "
        "dropout target_steps n_tokens embedding_size standardize channels_first max_epochs lr "
        "batch_size bptt_steps lr_schedule max_grad_norm early_stopping validation_fraction "
        "n_iter_no_change bfloat16 recompute random_state verbose train_split optimizer criterion"
    )
    assert {
        name: " ".join(inspect.signature(getattr(nn, name)).parameters) for name in nn.__all__
    } == {
        "HiPPOLayer": "n_coefs measure timescale method step fused",
        "HiPPORNN": "input_size hidden_size cell n_coefs n_signals timescale method num_layers "
        "feedback hidden_to_hidden dropout step recompute fused",
        "HiPPORNNClassifier": f"{shared} class_weight kwargs",
        "HiPPORNNRegressor": f"{shared} kwargs",
    }


if __name__ == "__main__":
    write_fixtures()
