from collections import Counter

import pytest

from harness.data.labels.matching import Matcher, canonical_spelling
from harness.data.labels.windows import NEGATIVE, POSITIVE, UNKNOWN, WindowLabels
from support import messages, refused, run_features, table, write

QUICK = {"repeats": 2, "max_size": 1}


def labels_by_class(results):
    return {name: facts["labels"] for name, facts in results.info["classes"].items()}


@pytest.mark.parametrize(
    ("one", "other", "are_alike"),
    [
        ("wheeze,crackle", "crackle + wheeze", True),
        ("cas & das", "das and cas", True),
        ("fine_crackle", "fine-crackle", True),
        ("1.0", "1", True),
        ("1.5", "1", False),
        ("1,5", "5,1", False),
        ("-1", "1", False),
        ("a+", "a-", False),
        ("10", "1", False),
    ],
)
def test_spellings(one, other, are_alike):
    assert (canonical_spelling(one) == canonical_spelling(other)) == are_alike


@pytest.mark.parametrize(
    ("label", "sign", "is_pointed_out"),
    [
        ("wheeze", POSITIVE, False),
        ("wheeze,crackle", POSITIVE, False),
        ("expiratory wheeze", POSITIVE, True),
        ("inspiratory and expiratory wheezes", POSITIVE, True),
        ("possible wheeze", UNKNOWN, True),
        ("wheeze?", UNKNOWN, True),
        ("no wheeze", NEGATIVE, False),
        ("non-wheeze", NEGATIVE, False),
        ("no crackle/wheeze", NEGATIVE, False),
        ("crackle", NEGATIVE, False),
        ("poor_quality", UNKNOWN, False),
    ],
)
def test_a_window_never_takes_a_wheeze_for_none(label, sign, is_pointed_out):
    meaning = WindowLabels(["wheeze"], [], ["poor quality"])
    assert meaning.of(label) == sign
    assert bool(list(meaning.matcher.notices(Counter([label])))) == is_pointed_out


def test_the_closest_name_wins_and_a_grade_is_no_detail():
    matcher = Matcher({"any": ["crackle"], "fine": ["fine crackle"], "bad": ["severe"]})
    labels = "late fine crackles", "coarse crackle", "very severe", "crackle+severe"
    assert list(map(matcher.class_of, labels)) == ["fine", "any", None, None]


def test_fine_crackles_are_never_the_negative_side():
    data = table(classes=("quiet", "crackle", "fine crackle", "crackle?"))
    results = run_features(data, positive="crackle", **QUICK)
    assert labels_by_class(results) == {"quiet": ["quiet"], "crackle": ["crackle", "fine crackle"]}
    assert list(results.info["left_out"]) == ["crackle?"]
    for label in ("'fine crackle'", "'crackle?'"):
        assert label in messages(results, "unmatched_label")


def test_a_mixed_label_is_left_out_of_two_named_sides_with_a_warning():
    results = run_features(table(classes=("normal", "wheeze", "wheeze,crackle")), **QUICK)
    assert list(results.info["left_out"]) == ["wheeze,crackle"]
    assert "'wheeze,crackle'" in messages(results, "unmatched_label")


def test_a_number_matches_however_it_is_written():
    data = table(classes=("0", "1.0", "1"))
    by_flag = run_features(data, positive="1", **QUICK)
    by_file = run_features(data, study=write("s.toml", "classes = [0, 1.0]"), **QUICK)
    unnamed = run_features(data, study=write("t.toml", ""), **QUICK)
    for results in (by_flag, by_file, unnamed):
        assert list(map(sorted, labels_by_class(results).values())) == [["0"], ["1", "1.0"]]
        assert not messages(results, "unmatched_label")


def test_classes_merge_labels_and_what_the_data_lacks_is_named():
    study = write(
        "s.toml",
        """
        classes.tone = ["Wheeze", "rhonchi", "squawk"]
        classes.normal = "normal"
        classes.rub = ["pleural rub"]
        """,
    )
    results = run_features(table(classes=("normal", "wheeze", "rhonchi")), study=study, **QUICK)
    assert list(labels_by_class(results).items()) == [
        ("normal", ["normal"]),
        ("tone", ["wheeze", "rhonchi"]),
    ]
    for name in ("squawk", "'rub'"):
        assert name in messages(results, "unmatched_label")
    with refused("missing_class"):
        run_features(table(), study="crackle")
    with refused("label_in_two_classes"):
        run_features(table(), study=write("t.toml", 'classes = { x = ["a"], y = ["a"] }'))


def test_only_the_users_own_names_must_all_occur():
    data = table(classes=("normal", "crackle"))
    assert not messages(run_features(data, study="crackle", **QUICK), "unmatched_label")
    assert "rale" in messages(
        run_features(data, positive="crackle,rale", **QUICK), "unmatched_label"
    )


@pytest.mark.parametrize("well", ["healthy", "normal", "controls"])
def test_the_well_are_not_positive_unless_a_side_says_so(well):
    data = table(classes=(well, "asthma"))
    assert (
        list(run_features(data, study=write("s.toml", ""), **QUICK).info["classes"])[1] == "asthma"
    )
    assert (
        list(run_features(data, study="s.toml", positive=well, **QUICK).info["classes"])[1] == well
    )


@pytest.mark.parametrize("options", [{"study": "crackle"}, {"positive": "fine crackle,crackle"}])
def test_a_test_set_may_spell_its_crackles_otherwise(options):
    train = table(classes=("normal", "fine crackle"))
    test = table(seed=1, classes=("normal", "crackle"))
    results = run_features(train, test=test, max_size=1, **options)
    tested = results.predictions.query("model == 'recommended' and label != 'normal'")
    assert len(tested) == (test["label"] == "crackle").sum()
    assert not messages(results, "unmatched_label")
