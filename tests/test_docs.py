import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from harness.data.demo import demo
from harness.studies.files import load_study
from support import ROOT, plugin, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w+)(?: title=\"(.*?)\")?\n(.*?)^```",
        (ROOT / "docs" / page).read_text(),
        re.M | re.S,
    )


def test_the_feature_page_is_that_of_the_registry():
    expected = runpy.run_path(str(ROOT / "docs/make_features.py"))["page"]()
    assert (ROOT / "docs/features.md").read_text(encoding="utf-8") == expected


def follow(page):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    printed = ""
    for language, title, code in blocks(page):
        if title:
            write(title, code)
            continue
        lines = [line.split() for line in code.splitlines()]
        for command in lines if language == "sh" else [[sys.executable, "-c", code]]:
            printed += subprocess.check_output(command, env=environment, text=True)
    return printed


def test_the_page_on_detection_runs():
    wheezy = next(one for one in demo("detect").recordings if one.label == "wheeze")
    Path("recordings").mkdir()
    shutil.copy(wheezy.path, "recordings/child.wav")
    printed = follow("detection.md")
    found = pd.read_csv("found/intervals.csv")
    assert len(found)
    assert [float(start) for start in re.findall(r"start=([\d.]+)", printed)] == list(
        found["start"]
    )
    assert Path("run/errors.html").is_file()


def test_the_tutorial_runs():
    printed = follow("tutorial.md")
    for text in ("peak_height: passed", "of 106 by MCC", "Accuracy on unseen patients: 0."):
        assert text in printed


def test_the_examples_of_hooks_twins_and_study_files_work(cli):
    for _, title, code in [*blocks("plugins.md"), *blocks("twins.md")]:
        write(title, code)
    steps = plugin(
        "steps.py",
        "@feature\ndef mean_step(signal):\n    return np.abs(np.diff(signal.samples)).mean()",
    )
    out = cli("check", steps, "moments.py", "rise.py").out
    assert out.count("twin agrees") == 3
    assert "level_rise: passed" in out
    assert "moment_5: passed" in out
    ((_, _, study),) = blocks("studies.md")
    assert load_study(write("s.toml", study)).validation.scheme == "official"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"(?<!\\)\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join((name, *init.parent.relative_to(ROOT / folder).parts))
        for folder, name in (("harness", "harness"), ("plugins", "harness_plugins"))
        for init in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
