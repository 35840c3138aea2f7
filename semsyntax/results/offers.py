"""The members that only some fits have, so that any other fit can say where to find them."""

from collections.abc import Iterable
from dataclasses import dataclass

from semsyntax.errors import did_you_mean, listed


@dataclass(frozen=True)
class Offer:
    members: tuple[str, ...]
    fits: str  # which fits have them, as in "copula fits"
    how: str  # the option that gives such a fit


_offers: list[Offer] = []


def publish(offers: Iterable[Offer]) -> None:
    _offers[:] = offers


def lacking_member(name: str, present: Iterable[str]) -> AttributeError:
    if offers := [offer for offer in _offers if name in offer.members]:
        return AttributeError(
            f"This fit has no `{name}`: only {listed(offer.fits for offer in offers)} have it. "
            f"To get one, fit the model with {', or with '.join(offer.how for offer in offers)}."
        )
    public = [member for member in present if not member.startswith("_")]
    return AttributeError(
        f"A fit has no attribute {name!r}.{'' if name.startswith('_') else did_you_mean(name, public)}"
    )
