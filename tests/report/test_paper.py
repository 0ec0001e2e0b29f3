import re
import subprocess
from pathlib import Path

import pytest

import harness
from support import ROOT, need, plugin, run_features, table

HOSTILE = r"50% of $x_1^2$ & #1 {open \input{secret} ~ <b>"


def compiled(folder):
    """The text of the PDF, without its white space."""
    for program in ("pdflatex", "bibtex", "pdftotext"):
        need(program)
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main"]
    for command in (latex, ["bibtex", "main"], latex, latex):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
    assert "undefined" not in done.stdout
    text = subprocess.check_output(["pdftotext", "-raw", folder / "main.pdf", "-"], text=True)
    return "".join(text.replace("-\n", "").split())


def keys(folder):
    return set(re.findall(r"^@\w+\{(.*),", (folder / "references.bib").read_text("utf-8"), re.M))


@pytest.mark.slow
def test_a_paper_compiles_with_users_text_as_text_and_cites_just_what_ran(cli, recordings):
    source = f"""
        @feature(reference={"Müller & Li, " + HOSTILE!r})
        def mine(signal):
            return np.abs(np.fft.rfft(signal.samples)).max()

        @feature(reference="Unused 1999")
        def unused(signal):
            return 1.0
        """
    manifest = recordings.read_text().replace("\np", f"\n{recordings.parent}/p")
    Path("m.csv").write_text(
        manifest.replace("wheeze", HOSTILE).replace("normal", "[*] 哮"), "utf-8"
    )
    study = {"positive": [HOSTILE], "repeats": 2}
    harness.compare(
        "mine", "m.csv", plugins=plugin("p.py", source), features="rms", study=study, out="run"
    )
    done = cli("report", "run", "--paper", "paper")
    assert done.status == 0
    assert "lack these letters: 哮" in done.err
    text = compiled(Path("paper"))
    assert "".join(f"Müller & Li, {HOSTILE}".split()) in text.rpartition("References")[2]
    assert "[*][U+54EE]" in text
    cited = re.findall(r"\\cite\{(.*?)\}", Path("paper/methods.tex").read_text("utf-8"))
    assert sorted(cited) == sorted(keys(Path("paper")))
    assert set(cited) == {
        *("feature:mine", "pramono2019", "harness"),
        *("matthews1975", "benjamini1995", "varma2006", "wilson1927"),
    }
    for path in Path("paper/figures").iterdir():
        assert re.search(rb"/MediaBox \[ 0 0 252 ", path.read_bytes()), path  # 3.5 inches
        assert b"/Type3" not in path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("run", ["format_1", "release_0_3/windows"])
def test_a_released_run_makes_a_paper(run):
    harness.open_results(ROOT / "tests/fixtures" / run / "run").write_paper("paper")
    assert "SYNTHETICDATA" in compiled(Path("paper"))


@pytest.mark.slow
def test_a_paper_has_the_runs_scores_and_an_edited_file_is_kept(cli):
    results = run_features(table(), repeats=2, max_size=1, out="run")
    results.write_paper("paper")
    row = "Recommended & x4 & {mcc:.2f} ({mcc_low:.2f} to {mcc_high:.2f})".format(
        **results.recommended
    )
    assert row in " ".join(Path("paper/tables/leaders.tex").read_text("utf-8").split())
    assert cli("report", "run", "--paper", "paper").status == 0
    Path("paper/main.tex").write_text("my words")
    refused = cli("report", "run", "--paper", "paper")
    assert (refused.status, Path("paper/main.tex").read_text()) == (2, "my words")
    assert "main.tex changed" in refused.err


def test_every_built_in_reference_and_database_has_an_entry(registry):
    shipped = (ROOT / "harness/report/templates/references.bib").read_text("utf-8")
    phrases = "|".join(re.findall(r"^% (.*)\n@", shipped, re.M)).split("|")
    plugins = [*registry.plugins["feature"].values(), *registry.plugins["classifier"].values()]
    assert {plugin.reference for plugin in plugins} - {""} <= set(phrases)
    readers = "".join(path.read_text("utf-8") for path in (ROOT / "plugins/datasets").glob("*.py"))
    credits = re.findall(r'credit ?= ?"(.*)"', readers)
    assert len(credits) == 5
    assert all(any(phrase in credit for phrase in phrases) for credit in credits)


@pytest.mark.slow
def test_a_papers_warnings_come_gravest_first():
    results = run_features(table(), repeats=2, max_size=1)
    results.info["warnings"] = [
        {"kind": "input", "summary": "Slight."},
        {"kind": "patient_overlap", "summary": "Grave."},
    ]
    results.write_paper("paper")
    assert Path("paper/warnings.tex").read_text("utf-8").split() == ["Grave.", "Slight."]
