"""Notice ids or names of channels that a reader would take for the same."""

import unicodedata
from typing import Any

from sk_hippo._ragged import folded
from sk_hippo._runtime import preview, warn


def warn_of_twins(labels: Any, what: str) -> None:
    """Warn of distinct ids or channel names that a reader would take for the same."""
    if getattr(getattr(labels, "dtype", None), "kind", "O") not in "OU":
        return
    texts = [
        x for x in (labels.tolist() if hasattr(labels, "tolist") else labels) if isinstance(x, str)
    ]
    forms = list(map(folded, texts))
    if len(set(forms)) == len(forms):
        return
    spellings: dict[str, list[str]] = {}
    for form, text in zip(forms, texts, strict=True):
        spellings.setdefault(form, []).append(text)
    twins = [group for group in spellings.values() if len(set(group)) > 1]
    if twins:
        warn(
            f"{what} has labels that differ only in letter case, Unicode form, spaces or a full "
            f"stop, and count as different: {', '.join(map(_spelled_out, twins[:3]))}"
            f"{f' and {len(twins) - 3} more' if len(twins) > 3 else ''}. If they are the same, "
            "spell them alike, as with str.normalize('NFKC').str.casefold().str.rstrip('.')."
        )


def _spelled_out(twins: list[str]) -> str:
    """List labels, with their code points where they would print alike."""
    alike = len({unicodedata.normalize("NFC", text) for text in twins}) < len(twins)
    return preview(twins, 4) + (f" (that is {twins[:4]!a})" if alike else "")
