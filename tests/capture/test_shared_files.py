import pytest
from support import saved

from scipdi.capture.shared_files import open_shared


def test_a_logger_can_rotate_a_file_that_we_read(tmp_path):
    log = saved(tmp_path / "x.log", b"one\r\n\x1atwo")
    with open(log, "rb", opener=open_shared) as file:
        log.rename(tmp_path / "x.log.1")
        assert file.read() == b"one\r\n\x1atwo"


def test_a_missing_file_is_the_usual_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        open_shared(str(tmp_path / "x"), 0)
