"""The figures of Gu, Dao, Ermon, Rudra and Ré (2020), by the names of our runs, and row titles."""

SHIFTS = ["100→200 Hz", "200→100 Hz", "missing up", "missing down"]
TRAJECTORIES = {
    "legs": [88.8, 90.1, 94.5, 94.9],
    "lmu": [6.0, 13.1, 39.3, 67.8],
    "lstm": [31.9, 28.2, 24.4, 34.9],
    "gru": [25.4, 64.6, 28.2, 27.3],
    "gru-d": [23.1, 25.5, 5.5, 7.7],
    "ode-rnn": [41.8, 31.5, 4.3, 7.7],
    "ncde": [44.7, 11.3, 63.9, 69.7],
}
PERMUTED_MNIST = {
    "legs": 98.34,
    "authors-lagt 1": 98.15,
    "authors-lagt 10": 96.44,
    "authors-lagt 100": 90.71,
    "legt 20": 91.75,
    "legt 200": 98.0,
    "legt 2000": 97.9,
    "random": 69.93,
    "lmu": 97.08,
    "exprnn": 94.67,
    "gru": 93.04,
    "lstm": 92.54,
    "mgu": 89.37,
    "rnn": 52.98,
}
COPYING = {
    "legs": "solves it",
    "legt 20": "far slower",
    "legt 200": "solves it",
    "legt 2000": "far slower",
    "lmu 200": "solves it",
    "random 200": "much worse",
    "lstm": "near chance",
}
MACKEY_GLASS = {
    "legs": 0.0475,
    "lstm+lmu": 0.0686,
    "lmu": 0.0972,
    "lstm": 0.1012,
    "identity": 1.623,
}
IMDB = {
    "legs": 87.8,
    "authors-lagt 100": 88.0,
    "legt 100": 87.4,
    "legt 1000": 87.7,
    "legt 10000": 87.9,
    "random 1000": 82.9,
    "lmu 1000": 87.7,
    "lstm": 87.3,
    "exprnn": 84.3,
    "rnn": 67.4,
}
# The mean squared error, and steps per second.
FUNCTION_APPROXIMATION = {"lstm": (0.25, 35_000)}

_TITLES = {
    "legs": "LegS",
    "legt": "LegT",
    "lagt": "LagT",
    "authors-lagt": "Authors' LagT",
    "random": "Random",
    "exprnn": "expRNN",
    "identity": "Identity",
    "legs without feedback": "LegS, 8 signals, no feedback",
    "legs with h": "LegS, `hidden_to_hidden`",
    "lstm resampled": "LSTM, resampled",
    "transformer": "`HiPPOTransformer` + SVC",
    "multiscale": "`MultiscaleHiPPOTransformer` + ridge",
    "transformer mlp": "`HiPPOTransformer` + MLP (not recurrent)",
    "hippo": "HiPPO features",
    "binned means": "Binned means",
    "catch22": "catch22",
}


def title(name: str) -> str:
    """Return the title of a run, like "LegT θ=200" for "legt 200"."""
    cell, _, timescale = name.partition(" ")
    if not timescale.isdigit():
        return _TITLES.get(name, name.upper())
    return f"{title(cell)} " + (
        f"Δt={1 / int(timescale):g}" if cell.endswith("lagt") else f"θ={timescale}"
    )
