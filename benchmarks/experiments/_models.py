"""The networks of the paper's tables, by the names of their rows."""

from typing import Any

from sk_hippo.measures import LagT

WITHOUT_MEMORY = ("mgu", "rnn", "lstm", "gru", "exprnn", "gru-d")


class AuthorsLagT(LagT):
    """LagT as the authors' code has it: 1/2 on A's diagonal, and ones below it and in B.

    That is the limit of no tilt, without the normalisation under which B would vanish.
    """

    def __init__(self) -> None:
        super().__init__(beta=1e-12)

    def _mass(self) -> float:
        return 1.0


def options(name: str, shared: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters of a row like "legt 200": its cell and timescale, and the shared ones.

    As in the paper, memories with a timescale are discretised by a zero-order hold.
    """
    cell, _, timescale = name.partition(" ")
    if cell in WITHOUT_MEMORY:
        unused = ("n_coefs", "n_signals")
        return {"cell": cell} | {key: value for key, value in shared.items() if key not in unused}
    own: dict[str, Any] = {"cell": AuthorsLagT() if cell == "authors-lagt" else cell}
    if cell != "legs":
        own |= {"method": "zoh", "timescale": int(timescale) if timescale else None}
    return own | shared
