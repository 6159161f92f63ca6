"""The stored form of a `HiPPOMemory`: plain values and one array, kept in a NumPy ``.npz`` file.

``header`` is JSON. ``numbers`` holds, for each channel that has a history, its times, its values
and its state, whose lengths are in the header.
"""

import json
import os
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

import sk_hippo.measures as measures
from sk_hippo._memory._history import History
from sk_hippo._memory._stream import Stream
from sk_hippo._projection import Setting
from sk_hippo._ragged import Clock
from sk_hippo._runtime import FORMAT_VERSION, check_format, plain

_KEPT = ("needs_dates", "counted", "origin", "latest", "channels")
_SCALARS = ("end", "base", "n_first", "n_last", "peak")


def encode(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return a memory's attributes in their stored form."""
    setting, stream = attributes["_setting"], attributes["_stream"]
    arrays, histories = [np.empty(0)], []
    for history, first in zip(*stream, strict=True):
        entry = None
        if history is not None:
            arrays += [history.times, history.values, history.state]
            entry = {name: plain(getattr(history, name)) for name in _SCALARS}
            entry |= {"first": first, "length": len(history.times), "size": len(history.state)}
        histories.append(entry)
    return {name: attributes[f"_{name}"] for name in _KEPT} | {
        "format": FORMAT_VERSION,
        "measure": type(setting.measure).__name__,
        "measure_params": {key: plain(x) for key, x in setting.measure.get_params().items()},
        "n_coefs": setting.n_coefs,
        "method": setting.rule,
        "timescale": setting.timescale,
        "interpolation": "hold" if setting.hold else "linear",
        "clock": tuple(attributes["_clock"]),
        "histories": histories,
        "numbers": np.concatenate(arrays),
    }


def decode(state: dict[str, Any]) -> dict[str, Any]:
    """Return a memory's attributes from their stored form, checked for the kernels."""
    check_format(state.get("format"), "HiPPOMemory")
    try:
        if state["measure"] not in measures.__all__:
            raise ValueError(f"its measure {state['measure']!r} is not one of sk_hippo's")
        measure = getattr(measures, state["measure"])(**state["measure_params"])
        setting = Setting.checked(measure, state["n_coefs"], state["method"], state["timescale"])
        setting = setting.interpolating("linear" if state["format"] < 2 else state["interpolation"])
        setting.require_timescale("HiPPOMemory")
        attributes = {f"_{name}": state[name] for name in _KEPT}
        attributes["_channels"] = _as_tuples(state["channels"])
        stream = _decode_stream(state["histories"], state["numbers"], setting.n_coefs)
        if stream.histories and not state["origin"] <= state["latest"]:
            raise ValueError("its times are not in order")
        return attributes | {
            "_setting": setting,
            "_stream": stream,
            "_clock": Clock(*state["clock"]),
        }
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"This stored HiPPOMemory is damaged ({error}). Use another copy."
        ) from error


def _as_tuples(item: Any) -> Any:
    return tuple(map(_as_tuples, item)) if isinstance(item, list) else item


def _decode_stream(entries: list[Any], numbers: Any, n_coefs: int) -> Stream:
    rest = np.array(numbers, dtype=np.float64).ravel()
    histories: list[History | None] = []
    for entry in entries:
        if entry is None:
            histories.append(None)
            continue
        length, size = entry["length"], entry["size"]
        if length < 1 or size not in (0, n_coefs) or len(rest) < 2 * length + size:
            raise ValueError("its lengths do not match its numbers")
        times, values, state, rest = np.split(rest, [length, 2 * length, 2 * length + size])
        if not (np.isfinite(times).all() and times[-1] == 0 and (np.diff(times) >= 0).all()):
            raise ValueError("its times are not in order")
        histories.append(History(times, values, state=state, **{x: entry[x] for x in _SCALARS}))
    if len(rest):
        raise ValueError("its lengths do not match its numbers")
    return Stream(tuple(histories), tuple(entry and float(entry["first"]) for entry in entries))


def write(path: str | os.PathLike[str], state: dict[str, Any]) -> None:
    """Write beside `path` and then rename, so that a crash leaves the old file whole."""
    if state["measure"] not in measures.__all__:
        raise ValueError("Only memories with one of sk_hippo's own measures can be saved.")
    try:
        header = json.dumps({key: value for key, value in state.items() if key != "numbers"})
    except TypeError as error:
        raise ValueError(
            f"Cannot save the channel names {state['channels']}. Use text or numbers as names."
        ) from error
    target = Path(path)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as file:
            np.savez(
                file, header=np.frombuffer(header.encode(), np.uint8), numbers=state["numbers"]
            )
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the stored form in a file."""
    with Path(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file) as archive:
                return json.loads(archive["header"].tobytes()) | {"numbers": archive.get("numbers")}
        except (
            zipfile.BadZipFile,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            TypeError,
            ValueError,
        ) as error:
            raise ValueError(
                f"{os.fspath(path)} is truncated, damaged or no saved HiPPOMemory ({error}). Use "
                "another copy."
            ) from error
