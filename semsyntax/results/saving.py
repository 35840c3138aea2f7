"""The methods of a fit that keep it."""

import os
import pkgutil
from typing import Any

from semsyntax.data.files import write_atomically
from semsyntax.ir.options import require_path
from semsyntax.results.base import BaseFit
from semsyntax.results.storage.archive import to_archive
from semsyntax.results.storage.document import Document, Kind, document_of


class Saving(BaseFit):
    def save(self, path: str | os.PathLike[str]) -> None:
        """Replaces the file, in one step, with this fit as plain data. `semsyntax.load` opens it.

        The file holds the model's columns of the data, with their row labels. Share it only as you would share those.

        Parameters
        ----------
        path : str or Path
            The file to write. The usual suffix is `.semfit`.

        Examples
        --------
        >>> import semsyntax as ss
        >>> ss.cfa("visual =~ x1 + x2 + x3", ss.datasets.holzinger_swineford()).save("visual.semfit")
        >>> ss.load("visual.semfit").converged
        True
        """
        save(self, "fit", path)

    def __reduce__(self) -> tuple[Any, ...]:
        attached = {
            name: value for name, value in vars(self).items() if name[0] != "_" and not hasattr(type(self), name)
        }
        return *pickled(self, "fit"), attached


def save(fit: BaseFit, kind: Kind, path: str | os.PathLike[str]) -> None:
    require_path(path)
    write_atomically(path, to_archive(document_of(fit, kind)))


def pickled(fit: BaseFit, kind: Kind) -> tuple[Any, tuple[Document]]:
    """A pickle holds the document, and names one function alone. So it outlives any change of the classes."""
    return _Opener(), (document_of(fit, kind),)


class _Opener:
    """Stands for that function, which needs the backends and so cannot be imported from here."""

    NAME = "semsyntax.workflows.loading:restore"

    def __call__(self, document: Document) -> Any:
        return pkgutil.resolve_name(self.NAME)(document)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self.NAME,)
