"""Names of features that other libraries accept."""

from collections.abc import Iterable

# LightGBM refuses JSON's punctuation, and writes its models as lines of text.
_REPLACED = str.maketrans('[]{}",:', "()()'__") | dict.fromkeys(range(32), "_")


def safe_names(names: Iterable[str]) -> list[str]:
    """Return names that LightGBM takes, none twice.

    A name that is fine stays as it is. One that is taken gains ``_2``, ``_3``, …

    Examples
    --------
    >>> safe_names(["heat [K]", "a:b", "a_b", "a_b"])
    ['heat (K)', 'a_b_3', 'a_b', 'a_b_2']
    """
    given = list(names)
    result = [name.translate(_REPLACED) for name in given]
    keys = [name.replace(" ", "_") for name in result]  # As LightGBM compares them.
    taken = set(keys)
    if len(taken) == len(keys):
        return result
    numbers: dict[str, int] = {}
    for i in sorted(range(len(given)), key=lambda i: result[i] != given[i]):
        number = numbers[keys[i]] = numbers.get(keys[i], 0) + 1
        if number > 1:
            while f"{keys[i]}_{number}" in taken:
                number = numbers[keys[i]] = number + 1
            taken.add(f"{keys[i]}_{number}")
            result[i] += f"_{number}"
    return result
