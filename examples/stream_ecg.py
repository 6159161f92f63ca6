"""Stream half an hour of ECG, a second at a time, and draw what three memories hold at the end."""

import numpy as np
from matplotlib import pyplot as plt

from sk_hippo import HiPPOMemory
from sk_hippo.datasets import load_ecg
from sk_hippo.measures import LagT

ecg = load_ecg()["MLII"].iloc[:648_000]
memories = {
    "LegS: all 30 minutes": (HiPPOMemory(128), 1800),
    "LegT: a window of 2 seconds": (HiPPOMemory(128, measure="legt", timescale=2), 2),
    "LagT: a fading past": (HiPPOMemory(128, measure=LagT(beta=0.01), timescale=0.01), 2),
}
for first in range(0, len(ecg), 360):
    for memory, _ in memories.values():
        memory.update(ecg.iloc[first : first + 360])  # The index gives the times.

figure, axes = plt.subplots(3, figsize=(8, 6), layout="constrained")
for ax, (name, (memory, seconds)) in zip(axes, memories.items(), strict=True):
    stop = memory.span[1]
    times = np.linspace(max(stop - seconds, 0), stop, 1000)
    ax.plot(ecg.loc[times[0] :], color="0.75", label="signal")
    ax.plot(times, memory.reconstruct(times), label="128 coefficients")
    ax.set(title=name, ylabel="mV")
    ax.ticklabel_format(useOffset=False)
axes[0].legend(loc="lower left")
axes[-1].set_xlabel("seconds")
figure.savefig("stream_ecg.png")
print("Wrote stream_ecg.png")
