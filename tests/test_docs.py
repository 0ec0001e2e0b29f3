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

import harness
from harness.data.synthetic.demo import demo
from harness.studies.files import load_study
from support import ROOT, breathing, need, wav, wheezing, write

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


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
        elif language in ("sh", "python"):
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            printed += subprocess.check_output(
                command,
                env=environment,
                text=True,
                stdin=subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
            )
    return printed


NUMBER = r"(?<![\w.])[+-]?\d+(?:\.\d+)?(?![\w%])"


def is_printed(line, printed):
    """Whether the words of `line` were printed, with its whole numbers, and its scores within 0.015."""
    line = " ".join(line.split())
    pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, line)))
    shown = [float(number) for number in re.findall(NUMBER, line)]
    return any(
        list(map(float, match.groups())) == pytest.approx(shown, abs=0.015)
        for match in re.finditer(pattern, " ".join(printed.split()))
    )


def test_a_shown_line_must_have_the_printed_scores():
    printed = "Rank of mfcc_3: 20 of 106. MCC  0.240 (95% interval -0.10 to +0.52)."
    assert is_printed("mfcc_3: 20 of 106. MCC 0.245 (95% interval -0.11 to +0.52).", printed)
    for line in ("MCC 0.280", "mfcc_3: 21 of 106", "mfcc_4", "interval +0.10 to"):
        assert not is_printed(line, printed)


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_page_on_several_classes_runs():
    printed = follow("classes.md")
    assert re.search(r"Use \w+ \+ \w+", printed)
    assert "its published scores do not compare" in printed


@pytest.mark.slow
def test_the_path_to_a_board_runs():
    need("arm-none-eabi-gcc")
    need("qemu-system-arm")
    wav("ordinary/a.wav", breathing(200))
    assert "21 of 21 test vectors match" in follow("device.md")
    assert Path("choice/figures/trade_off.svg").is_file()
    assert "Calibration" in Path("calibrated/README.md").read_text()


def test_the_shipped_detector_finds_a_wheeze_and_is_no_medical_device():
    recordings, intervals = harness.detect(ROOT / "reports/detector", wav("a.wav", wheezing()))
    assert (recordings["status"].item(), len(intervals)) == ("ok", 1)
    assert 3.5 < intervals["start"].item() < 5
    assert "not a medical device" in (ROOT / "reports/detector/README.md").read_text()


@pytest.mark.slow
def test_the_tutorial_runs():
    printed = follow("tutorial.md")
    shown = "".join(code for language, _, code in blocks("tutorial.md") if language == "text")
    for line in shown.replace("[...]", "").splitlines():
        assert is_printed(line, printed), line


def test_the_examples_of_hooks_twins_and_study_files_work(cli):
    for _, title, code in [*blocks("plugins.md"), *blocks("twins.md")]:
        if title:
            write(title, code)
    out = cli("check", "steps.py", "moments.py", "rise.py", "hum.py").out
    assert "power_above: passed" in out
    assert out.count("twin agrees") == 3
    assert "level_rise: passed" in out
    assert "moment_5: passed" in out
    (study,) = (code for language, _, code in blocks("studies.md") if language == "toml")
    assert load_study(write("s.toml", study)).validation.scheme == "official"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"(?<!\\)\]\((?!http)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8"))
    for name, heading in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
            assert heading in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in titles]


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join((name, *init.parent.relative_to(ROOT / folder).parts))
        for folder, name in (("harness", "harness"), ("plugins", "harness_plugins"))
        for init in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
