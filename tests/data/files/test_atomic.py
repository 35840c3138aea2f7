import os

import pytest

import semsyntax as ss
from semsyntax.data.files import write_atomically


def test_a_link_and_permissions_survive(tmp_path):
    target, link = tmp_path / "model.txt", tmp_path / "link.txt"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "größe")
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == ("größe".encode(), 0o640)
    assert link.is_symlink()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    target = tmp_path / "out.html"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="out.html"):
        write_atomically(target, b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_no_output_replaces_the_data_of_a_fit(tmp_path, holzinger):
    holzinger.to_csv(tmp_path / "data.csv")
    before = (tmp_path / "data.csv").read_bytes()
    (tmp_path / "link.csv").hardlink_to(tmp_path / "data.csv")
    fit = ss.cfa("f =~ x1 + x2 + x3", tmp_path / "data.csv")
    for write in (fit.save, lambda path: ss.export_table(fit.estimates(), path)):
        for name in ("data.csv", "link.csv", "absent/../data.csv"):
            with pytest.raises(ss.DataError, match="would overwrite data"):
                write(tmp_path / name)
    assert (tmp_path / "data.csv").read_bytes() == before
