"""The columns of products, which are made from those of their parts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from semsyntax.data.files import numeric_values
from semsyntax.errors import DataError
from semsyntax.ir.dummies import split_dummy

Products = Mapping[str, Sequence[str]]  # the parts, by the product's name


def to_be_made(products: Products, frame: pd.DataFrame) -> Products:
    """A column with a product's name stands in for parts that the data lack."""

    def is_there(part: str) -> bool:
        return part in frame or (split_dummy(part) or (part,))[0] in frame

    return {name: parts for name, parts in products.items() if name not in frame or all(map(is_there, parts))}


def with_parts(names: Sequence[str], products: Products) -> tuple[str, ...]:
    """The parts in place of each product."""
    return tuple(dict.fromkeys(part for name in names for part in products.get(name, (name,))))


def product_columns(products: Products, columns: Mapping[str, pd.Series], frame: pd.DataFrame) -> dict[str, pd.Series]:
    made = {}
    for name, parts in products.items():
        values = np.prod([numeric_values(part, columns[part]) for part in parts], axis=0)
        if name in frame:
            written = numeric_values(name, frame[name])
            if (np.abs(written - values) > 1e-4 * np.nanmax(np.abs(values), initial=0)).any():
                raise DataError(
                    f"The data have a column {name!r}, which is not {' times '.join(parts)}. To use that column, "
                    f"write its name in backticks, as `{name}`. To use the product, drop the column."
                )
        made[name] = pd.Series(values, name=name)
    return made
