"""Turn a model of format 2 into today's classes, with the same predictions."""

from typing import Any

import numpy as np

from sk_hippo._models._clock import ClockFeatures
from sk_hippo._models._coder import TableCoder
from sk_hippo._models._named import describe_summary
from sk_hippo._models._stack import FittedStack, share_out
from sk_hippo._models.members import (
    Fitted,
    FittedBoosting,
    FittedForest,
    FittedKernelRidge,
    FittedRandomFeatures,
    Patterns,
    Windows,
)
from sk_hippo._models.tasks import Blend, Classes, Numbers, Task
from sk_hippo._supervised import Reader, Source

# The pickles name these classes, which need no more than their fields.
NAMES = "Boosting Coder Forest KernelRidge Linear Pool Ridge Shapelets Stack"
RECORDS = [type(name, (), {}) for name in NAMES.split()]


def _member(name: str, old: Any, task: Task) -> Fitted:
    if name == "forest":
        return FittedForest(old.trees, task)
    if name == "boosting":
        return FittedBoosting(old.trees, old.start)
    if name == "kernel_ridge":
        return FittedKernelRidge(**vars(old))
    if name == "ridge":
        return FittedRandomFeatures(
            [Patterns(old.grid, old.duration, old.transformers)], **vars(old.linear)
        )
    return FittedRandomFeatures([Windows(old.grid, old.lenses)], **vars(old.linear))


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a classifier or a regressor in today's format."""
    state = {"cv": None, "clock": None} | state
    if "_members" not in state:
        return state
    old = {x: state.pop(x) for x in ("_statics", "_coder", "_members", "_blend", "_dated")}
    task: Task
    if "classes_" in state:
        task, offsets = Classes(state["classes_"]), old["_blend"].offsets
        factors = np.outer(old["_blend"].factors, np.ones(len(offsets)))
    else:
        task, factors = Numbers(state.pop("_range"), state.pop("_moments")), old["_blend"].factors
        offsets, state["_intervals"] = np.zeros(factors.shape[1]), None
    door = ["n_channels_", "channels_", "feature_names_in_"][: 2 if old["_statics"].names else 3]
    reader = Reader([Source(None, {x: state[x] for x in door if x in state})], [], old["_statics"])
    shares = dict(zip(old["_members"], old["_blend"].shares.tolist(), strict=True))
    coder, gains, none = None, None, np.empty(0, np.int64)
    if (was := old["_coder"]) is not None:
        places = np.arange(len(was.columns))
        coding = was.columns, places, len(places), was.knots, was.levels
        coder = TableCoder([was.summary], [was.curves], *coding, none)
        inputs = describe_summary(was.summary, 0).inputs
        inputs += [(state["n_channels_"] + owner,) for owner in reader.statics.owners.tolist()]
        own = {name: getattr(member, "gains", None) for name, member in old["_members"].items()}
        n_inputs = state["n_channels_"] + len(reader.statics.names)
        gains = share_out(own, shares, [inputs[column] for column in was.columns], n_inputs)
    members = {name: _member(name, member, task) for name, member in old["_members"].items()}
    return state | {
        "_reader": reader,
        "_clock": ClockFeatures(None, [None], none, False),
        "_task": task,
        "_stack": FittedStack(coder, members, Blend(old["_blend"].shares, factors, offsets)),
        "_results": {name: (np.nan, np.nan, share) for name, share in shares.items()},
        "_offered": list(members),
        "_gains": gains,
        "_sample": None,
        "_dated": [old["_dated"]],
        "_lookbacks": [],
    }
