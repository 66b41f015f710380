"""Hosts with other fonts than this machine has."""

import pytest


@pytest.fixture
def host_fonts(tmp_path, monkeypatch):
    """The folder of a host that has no other fonts. It starts empty."""
    folder = tmp_path / "fonts"
    folder.mkdir()
    configuration = tmp_path / "fonts.conf"
    configuration.write_text(f"<fontconfig><dir>{folder}</dir><cachedir>{tmp_path}</cachedir></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(configuration))
    return folder
