"""Bytes become the same text, whichever editor saved them."""

import pytest

from odometry_ros.formats.text import read_text, read_yaml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["", "°", "yaw [°]\n90\n", "name: Tür\n", "# Größe\na: 1\n", "# 5 €\n"])
def test_a_short_file_is_read_exactly_and_in_silence(tmp_path, caplog, text, encoding):
    path = tmp_path / "short.txt"
    path.write_bytes(text.encode(encoding))
    assert read_text(path) == text
    assert not caplog.records


@pytest.mark.parametrize("encoding", ["cp850", "shift-jis"])
def test_a_comment_in_another_encoding_does_no_harm_and_no_detector_is_asked(tmp_path, monkeypatch, encoding):
    for detector in "chardet_dammit", "_chardet_dammit":  # the name differs between releases
        monkeypatch.setattr(f"bs4.dammit.{detector}", pytest.fail, raising=False)
    comment = "Tür" if encoding == "cp850" else "車輪、半径"
    path = tmp_path / "robot.yaml"
    path.write_bytes(f"# {comment}\nradius: 0.03\n".encode(encoding))
    assert read_yaml(path) == {"radius": 0.03}
