"""Run the examples of the README and of each page, in order, in a scratch folder and against a real server."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
RUN_ELSEWHERE = re.compile(r"scripts/(test|set-up)|pip install|docker |swarmfit (serve|worker)|-m benchmarks")


def examples(page):
    blocks = re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in blocks if not RUN_ELSEWHERE.search(code)]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = Path(sys.executable).parent
    (tmp_path / "scripts").symlink_to(commands)
    environment = os.environ | {"PATH": f"{commands}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    for language, code in examples(page):
        if ADDRESS in code:
            code = code.replace(ADDRESS, request.getfixturevalue("server").url)
        if code.startswith("curl") and not shutil.which("curl"):
            pytest.skip("needs curl")
        command = ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
