"""The classes that pickles of networks hold. Their names here are part of the stored format."""

from torch.utils import _pytree

from sk_hippo._runtime import publish
from sk_hippo.nn._estimators import (
    Branch,
    HiPPORNNClassifier,
    HiPPORNNRegressor,
    Network,
    TableNetwork,
)
from sk_hippo.nn._inputs import (
    Encoded,
    Encoder,
    EventEncoder,
    OrderedLoader,
    Reading,
    Sequences,
    Shared,
    ShuffledLoader,
    Squasher,
    Table,
)
from sk_hippo.nn._layers import BASELINES, HiPPOLayer, HiPPORNN, MemoryCell
from sk_hippo.nn._steps import Memory, State

publish("sk_hippo.nn", HiPPOLayer, HiPPORNN, HiPPORNNClassifier, HiPPORNNRegressor)
publish("sk_hippo.nn", *BASELINES.values(), MemoryCell, Memory, Network, State, private=True)
publish("sk_hippo.nn", Encoder, EventEncoder, Reading, Squasher, private=True)
publish("sk_hippo.nn", Branch, TableNetwork, OrderedLoader, ShuffledLoader, private=True)
publish("sk_hippo.nn", Sequences, Encoded, Shared, Table, private=True)

# `torch.export.save` needs this of every named tuple, and torch has no public way to say it.
if hasattr(_pytree, "_register_namedtuple"):
    _pytree._register_namedtuple(State, serialized_type_name="sk_hippo.nn._State")
