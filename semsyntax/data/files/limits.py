"""What a reader may hold in memory. A file itself may have any size."""

from semsyntax.errors import DataError

MAX_HELD_BYTES = 500_000_000
MAX_ROW_BYTES = 32_000_000
MAX_MODEL_BYTES = 1_000_000
CELL_BYTES = 8
_ADVICE = "Read fewer columns with `columns`, or load the file yourself and pass the frame, which has no limit."


class Budget:
    """Counts what is kept of one file while it is read, so that a refusal comes before memory runs out."""

    def __init__(self, name: str, advice: str = _ADVICE) -> None:
        self._name, self._advice, self._held = name, advice, 0

    def spend(self, size: int) -> None:
        self._held += size
        if self._held > MAX_HELD_BYTES:
            raise DataError(
                f"{self._name} is too large: the limit is {MAX_HELD_BYTES / 1e6:g} MB in memory. {self._advice}"
            )


def check_row(size: int, name: str) -> None:
    if size > MAX_ROW_BYTES:
        raise DataError(f"{name} has a row that is too large: the limit is {MAX_ROW_BYTES / 1e6:g} MB for one row.")
