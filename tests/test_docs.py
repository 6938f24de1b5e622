import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from pydantic import BaseModel

from alpshake.settings import Settings
from tests.command_reference import PAGE, reference
from tests.servers import free_port

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []


def test_the_reference_of_commands_is_that_of_the_code():
    assert PAGE.read_text("utf-8") == reference(), "run `make reference`"


def test_every_setting_is_described_on_the_page_of_its_table():
    overview = (ROOT / "docs/settings.md").read_text("utf-8")
    pages = dict(re.findall(r"(?m)^\| `\[(\w+)\]` \| \[.*\]\(([\w-]+\.md)", overview))
    missing = []
    for name, value in Settings():
        text = (ROOT / "docs" / pages[name]).read_text("utf-8") if name in pages else overview
        keys = type(value).model_fields if isinstance(value, BaseModel) else [name]
        missing += [f"{name}.{key}" for key in keys if not re.search(rf"[`.]{key}[`. \]]", text)]
    assert missing == []


@pytest.mark.slow
def test_the_notebook_guide_runs(cli, tmp_path, monkeypatch, capsys):
    import matplotlib.pyplot as plt

    guide, names = (ROOT / "docs/notebook.md").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    plt.close("all")
    assert cli(*re.search(r"`alpshake (simulate .*?)`", guide)[1].split()).code == 0
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```", guide)), names)
    assert "12 of 12 stations used" in capsys.readouterr().out
    assert "11 of 12 stations and 3 of 3 felt reports used" in repr(names["other"])
    assert 0.02 < names["both"] < 0.98
    on_map, on_spectrum = (plt.figure(number).axes[0] for number in plt.get_fignums())
    assert on_map.get_xlim() == pytest.approx((5.9, 10.6), abs=0.01) and len(on_spectrum.lines) == 2
    plt.close("all")
    assert [path.name for path in tmp_path.iterdir()] == ["drill"]


@pytest.mark.slow
def test_the_tutorials_commands_end_in_an_alert(tmp_path):
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    script = "".join(blocks).replace("8000", str(free_port())).replace("9000", str(free_port()))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-e", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "no_proxy": "127.0.0.1"},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            printed = shell.communicate(timeout=240)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGTERM)
    assert shell.returncode == 0
    assert re.search(r"(?m)^10 s: [\d.]+ cm, within a factor", printed)
    assert "EXERCISE: drs_1 over 0.2 cm at Tseuzier" in printed and "/facilities/" in printed
    assert (tmp_path / "maps/report.html").is_file()
