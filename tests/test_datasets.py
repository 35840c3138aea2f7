import pytest

from semsyntax import datasets


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("holzinger_swineford", (301, 15)),
        ("political_democracy", (75, 11)),
        ("political_risk", (62, 6)),
        ("growth", (400, 10)),
        ("bfi", (2800, 28)),
    ],
)
def test_each_call_gives_a_fresh_frame_of_the_published_size(name, shape):
    load = getattr(datasets, name)
    spoiled = load()
    spoiled.iloc[:, -1] = 0
    assert load().shape == shape
    assert load().iloc[:, -1].nunique() > 1


def test_holzinger_swineford_has_its_two_schools():
    assert datasets.holzinger_swineford()["school"].value_counts().to_dict() == {"Pasteur": 156, "Grant-White": 145}
