import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import feature
from harness.plugin.bundle import load_in_process
from harness.plugin.fingerprint import Fingerprints
from support import ROOT, plugin, refused, write

ONE = "@feature\ndef {}(signal):\n    'One.'\n    return 1.0"


def test_three_ways_of_discovery(monkeypatch):
    plugin("plugins/features/a.py", ONE.format("dropped"))
    plugin("b.py", ONE.format("named"))
    plugin(
        "site/third.py",
        "@hookimpl\ndef harness_features():\n    return [feature(name='hooked')(lambda s: 1.0)]",
    )
    write("site/third-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: third\nVersion: 1\n")
    write("site/third-1.dist-info/entry_points.txt", "[harness]\nthird = third\n")
    monkeypatch.syspath_prepend("site")
    registry = load_in_process(["b.py"])
    assert {"dropped", "named", "hooked", "rms"} <= set(registry.columns())
    assert len(registry.outside) == 3


def test_two_folders_can_each_have_a_helper_of_one_name():
    for number in (1, 2):
        write(f"f{number}/helper.py", f"NUMBER = {number}")
        plugin(
            f"f{number}/a.py",
            f"import helper\n@feature\ndef a{number}(signal):\n    return helper.NUMBER",
        )
    registry = load_in_process(["f1/a.py", "f2/a.py"])
    assert [registry.get("feature", name).function(None) for name in ("a1", "a2")] == [1, 2]


def test_a_checkout_beside_an_installed_copy_is_no_clash():
    shutil.copytree(ROOT / "plugins", "plugins", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", ".")
    assert (load_in_process([]).problems, load_in_process([]).outside) == ([], [])
    edited = Path("plugins/features/lpc.py")
    edited.write_text(edited.read_text().replace("Power of the order-6", "Edited"))
    registry = load_in_process([])
    assert not registry.problems
    assert registry.get("feature", "lpc_error").summary.startswith("Edited")


def test_broken_plugins_are_named_and_the_list_still_works(cli):
    plugin("plugins/features/a.py", "1 / 0")
    plugin("plugins/features/b.py", "def f(:")
    plugin("plugins/features/c.py", ONE.format("mfcc_3") + "\n" + ONE.format("fine"))
    plugin("plugins/features/d.py", "os._exit(9)")
    done = cli("list", "features", "--json")
    assert done.status == 0
    assert {"fine", "rms"} <= {entry["name"] for entry in json.loads(done.out)}
    for text in (
        "a.py, line 4: ZeroDivisionError",
        "b.py, line 4: SyntaxError",
        "'mfcc_3' is taken",
        "d.py, line",
    ):
        assert text in done.err


@pytest.mark.parametrize(
    ("text", "message"),
    [("import nowhere", "line 4"), ("x = 1", "no plugin"), (ONE.format("rms"), "taken")],
)
def test_a_named_plugin_that_cannot_load_is_an_error(text, message):
    with refused("plugin_failed", match=message):
        load_in_process([plugin("a.py", text)])


@pytest.mark.parametrize("name", ["Bad Name", "label", "meta_age"])
def test_names_are_checked(name):
    with pytest.raises(ValueError, match="name"):
        feature(name=name)(lambda signal: 1.0)


def test_selection_by_name_set_family_and_glob(registry):
    assert registry.select("feature", ["rms", "LPC_[12]", "quartile", "rms"]) == [
        *("rms", "lpc_1", "lpc_2", "quartile_1", "quartile_2", "quartile_3")
    ]


def test_the_fingerprint_follows_helpers_files_and_the_environment(monkeypatch):
    body = """
        from helper import scale
        GAIN = os.environ.get("GAIN")
        @feature
        def mine(signal):
            import late
            return scale * late.offset * np.loadtxt("weights.txt")
    """
    source = plugin("mine.py", body)
    write("helper.py", "from deeper import scale"), write("deeper.py", "scale = 1")
    write("late.py", "offset = 1"), write("weights.txt", "1"), write("other.py", "x = 1")

    def fingerprints():
        features = load_in_process([source]).plugins["feature"]
        return Fingerprints().of(features["mine"]), Fingerprints().of(features["rms"])

    seen = [fingerprints()]
    write("other.py", "x = 2")
    assert fingerprints() == seen[0]
    for name, text in (("deeper.py", "scale = 2"), ("late.py", "offset = 2"), ("weights.txt", "2")):
        write(name, text)
        seen.append(fingerprints())
    monkeypatch.setenv("GAIN", "2")
    mine, rms = zip(*seen, fingerprints(), strict=True)
    assert (len(set(mine)), len(set(rms))) == (5, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "flags"), [("feature", []), ("classifier", ["--package"])])
def test_a_new_plugin_passes_its_own_test_and_the_check(cli, kind, flags):
    assert cli("new", kind, "mine", *flags).status == 0
    source = "mine/harness_mine/__init__.py" if flags else "plugins/features/mine.py"
    assert cli("check", source).status == 0
    tests = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "mine" if flags else "tests"],
        env=os.environ,
        capture_output=True,
    )
    assert tests.returncode == 0, tests.stdout
    assert cli("new", kind, "mine", *flags).status == 2


def test_a_plugin_keeps_a_name_that_a_later_built_in_took():
    own = plugin("own.py", "@feature\ndef tone_strength(signal):\n    return 7.0")
    assert (
        harness.FeatureExtractor("tone_strength", plugins=own, rate=8000).transform(
            [np.arange(999.0)]
        )
        == 7
    )
