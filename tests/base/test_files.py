import os
import stat

import pytest

from q1sym.base.errors import InputError
from q1sym.base.files import read_text, require_distinct, require_writable, write_atomically

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", ["", "Z", "H 0", "M 0\n", "# θ µs 中文 🙂\nH 0\n", "é = 1\n"])
def test_every_unicode_encoding_reads_the_same(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file", "the file") == text


def test_an_older_encoding_is_refused_and_not_guessed(tmp_path):
    (tmp_path / "file").write_bytes("H 0\n# 5 µs\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: this is not UTF-8"):
        read_text(tmp_path / "file", "the file")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path, mode):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(mode)
    link.symlink_to(file)
    write_atomically(link, "new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == ("new", mode)
    assert link.is_symlink()
    assert set(tmp_path.iterdir()) == {file, link}


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"):
        require_writable(tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"):
        write_atomically(tmp_path / "pipe", "text")
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("make_link", [os.symlink, os.link])
def test_an_output_may_not_be_a_link_to_an_input(tmp_path, make_link):
    inputs = [("the circuit", tmp_path / "file")]
    (tmp_path / "file").touch()
    make_link(tmp_path / "file", tmp_path / "link")
    require_distinct([("--plot", tmp_path / "other")], inputs)
    with pytest.raises(InputError, match="same file as the circuit"):
        require_distinct([("--plot", tmp_path / "link")], inputs)


def test_two_outputs_may_not_be_one_file_even_before_it_exists(tmp_path):
    (tmp_path / "folder").symlink_to(tmp_path)
    with pytest.raises(InputError, match="same file as --save"):
        require_distinct([("--save", tmp_path / "new"), ("--plot", tmp_path / "folder" / "new")])
