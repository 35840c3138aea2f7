"""Where a value that is no number stands in its file, kept for the error that a fit may raise later.

A place is looked up by column and value, so it stays true when rows are sorted or filtered. It is held in
`DataFrame.attrs` as one string, because pandas copies attrs at every step and saves them as JSON.
"""

import json

import pandas as pd

_KEY = "semsyntax_places"


def record_places(frame: pd.DataFrame, places: dict[str, dict[str, tuple[str, str]]]) -> None:
    """`places` gives, by column and value, the place and any advice on reading the value."""
    if places:
        frame.attrs[_KEY] = json.dumps(places)


def place_of(series: pd.Series, position: int) -> tuple[str, str]:
    """The place of one value, and any advice on reading it."""
    recorded = json.loads(series.attrs.get(_KEY, "{}")).get(str(series.name), {}).get(str(series.iloc[position]))
    if recorded:
        return recorded[0], recorded[1]
    return f"row {position + 1} (index {series.index[position]})", ""
