import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_example_runs_as_pasted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [code] = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(code, {})
    assert (tmp_path / "kernels.png").exists()


@pytest.mark.parametrize("target", sorted(set(re.findall(r"\]\((.*?)\)", README))))
def test_links_lead_somewhere(target):
    assert (ROOT / target).exists()
