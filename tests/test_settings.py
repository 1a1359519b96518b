import re
from pathlib import Path

from app.settings import Settings

MANUAL = (Path(__file__).parent.parent / "docs" / "operations.md").read_text()


def test_the_manual_lists_every_setting_with_its_default():
    def shown(default):
        if isinstance(default, bool | str):
            return str(default).lower()
        return f"{default:,.0f}" if default else ""

    listed = dict(re.findall(r"^\| `CVA_(\w+)` \| ([^| ]*) ?\|", MANUAL, re.MULTILINE))
    assert listed == {name.upper(): shown(field.default) for name, field in Settings.model_fields.items()}


def test_a_client_may_have_two_keys_and_none_is_shown(monkeypatch):
    monkeypatch.setenv("CVA_API_KEYS", "desk:old-key, desk:new:key=")
    settings = Settings()
    keys = [(client, key.get_secret_value()) for client, key in settings.api_keys]
    assert keys == [("desk", "old-key"), ("desk", "new:key=")]
    assert "old-key" not in repr(settings)
