"""Function approximation: rebuild a million samples of white noise from an LSTM's state."""

import time
from functools import partial

import numpy as np
import torch
from sklearn.linear_model import RidgeCV

from benchmarks.experiments._sweep import Record, Sweep, main
from sk_hippo.datasets import make_white_noise
from sk_hippo.nn import HiPPORNN

_FULL = {"length": 1_000_000, "step": 1e-4, "size": 256, "n_train": 100}
PRESETS: dict[str, Record] = {
    "smoke": {"length": 500, "step": 0.01, "size": 16, "n_train": 5, "warm_up": 200},
    "cpu": _FULL | {"warm_up": 2000},
    "paper": _FULL | {"warm_up": _FULL["length"]},
}
N_POINTS = 10_000  # At which the error is measured, at most.


def run(sweep: Sweep, preset: Record) -> None:
    length, size = preset["length"], preset["size"]
    noise = partial(make_white_noise, 1, length, step=preset["step"])
    signal = noise(random_state=0)
    at = np.arange(0, length, max(1, length // N_POINTS))

    @torch.no_grad()
    def lstm() -> Record:
        torch.manual_seed(0)
        rnn = HiPPORNN(1, size, cell="lstm")

        def final_state(signals: np.ndarray) -> np.ndarray:
            x = torch.tensor(signals[..., None], dtype=torch.float32)
            return torch.cat(rnn(x, last_only=True)[1].layers[0], dim=1).numpy()

        # The LSTM forgets all but its last steps; `forgotten` is what leaving the rest out changes.
        tail = slice(-preset["warm_up"], None)
        train = (noise(random_state=1 + seed)[0] for seed in range(preset["n_train"]))
        tails, targets = zip(*((x[tail].copy(), x[at]) for x in train), strict=True)
        decoder = RidgeCV(np.logspace(-4, 4, 9)).fit(final_state(np.array(tails)), targets)
        start = time.process_time()
        state = final_state(signal)
        seconds = time.process_time() - start
        forgotten = float(np.abs(state - final_state(signal[:, tail])).max())
        return {
            "mse": float(np.mean((decoder.predict(state) - signal[:, at]) ** 2)),
            "mse_of_zero": float(np.mean(signal[:, at] ** 2)),
            "steps_per_second": length / max(seconds, 1e-9),
            "forgotten": forgotten,
        }

    sweep.run("lstm", preset, lstm)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
