"""What statuses, groups and missing values mean."""

import pytest

from crsim_xval import InputError


def coded(text, censored, death, relapse):
    for word, code in (("censored", censored), ("death", death), ("relapse", relapse)):
        text = text.replace(word, code)
    return text


def codes_of(data):
    return [warning.code for warning in data.warnings]


@pytest.mark.parametrize("censored", ["0", "0.0", "00", "cens", "Censor", "CENSORED"])
def test_default_censoring_codes(censored, text, read, assert_trial):
    assert_trial(read(coded(text, censored, "1", "2")), causes=("1", "2"))


def test_one_and_one_point_zero_are_one_cause(text, read, assert_trial):
    mixed = coded(text, "0", "1", "2").replace(",1,B", ", 1.0 ,B")
    assert_trial(read(mixed), causes=("1", "2"))


def test_causes_and_groups_sort_by_value(text, read, assert_trial):
    numbered = coded(text, "0", "9", "10").replace("A", "arm 2").replace("B", "arm 10")
    assert_trial(read(numbered), causes=("9", "10"), groups=("arm 2", "arm 10"))


def test_one_two_coding_is_never_guessed(text, read):
    one_two = coded(text, "1", "2", "2")
    with pytest.raises(InputError, match=r"'1' and '2'.*--censored.*--uncensored"):
        read(one_two)
    assert read(one_two, censored=1).events.tolist() == [[3], [4]]
    assert read(one_two, uncensored=True).events.tolist() == [[2, 3], [2, 4]]


def test_several_censoring_codes(text, read, assert_trial):
    two = text.replace("censored,A", "moved,A").replace("censored,B", "Alive,B")
    assert_trial(read(two, censored=["moved", "alive"]))
    data = read(two, censored=["moved", "alive", "lots"])
    assert_trial(data, warnings=["unused-censoring-code"])
    with pytest.raises(InputError, match="no status 'lots'"):
        read(two, censored="lots")


@pytest.mark.parametrize("word", ["", "NA", "None", "none", "-", "NULL"])
def test_any_status_can_be_named_as_censored(word, text, read, assert_trial):
    assert_trial(read(text.replace("censored", word), censored=word))


def test_an_empty_status_is_not_taken_for_censored(text, read):
    with pytest.raises(InputError, match=r"lines 4, 6, 8 and 12.*--censored ''"):
        read(text.replace("censored", ""))


@pytest.mark.parametrize(
    "word", ["alive", "Lost to follow-up", "censored (moved)", "admin. censoring"]
)
def test_a_cause_that_sounds_like_censoring_is_doubted(word, text, read):
    data = read(text.replace("10,censored", f"10,{word}"))
    assert word in data.causes
    assert codes_of(data) == ["doubtful-censoring"]


def test_a_censoring_flag_may_be_the_other_way_round(text, read):
    flags = coded(text, "1", "0", "0").replace("status", "CNSR")
    assert codes_of(read(flags, status="CNSR")) == ["doubtful-censoring"]
    settled = read(flags, status="CNSR", censored=1)
    assert (settled.events.tolist(), settled.warnings) == ([[3], [4]], ())


@pytest.mark.parametrize(
    "spelling", ["Death", "DEATH", "de ath", "death.", "dea\u200bth"]
)
def test_spellings_are_merged_with_a_warning(spelling, text, read, assert_trial):
    data = read(text.replace("4,death", f"4,{spelling}"))
    assert_trial(data, warnings=["labels-merged"])


def test_groups_that_differ_by_case_stay_apart_if_named(text, read, assert_trial):
    cased = text.replace("B", "a")
    with pytest.raises(InputError, match=r"only one group.*read as one"):
        read(cased)
    assert_trial(read(cased, compare=["A", "a"]), groups=("A", "a"))


def test_look_alikes_are_kept_apart_with_a_warning(text, read):
    data = read(text.replace("4,death", "4,déath"))
    assert (len(data.causes), codes_of(data)) == (3, ["similar-labels"])


@pytest.mark.parametrize("name", ["NA", "None", "null", "nan"])
def test_a_group_that_looks_missing_is_kept(name, text, read, assert_trial):
    data = read(text.replace("B", name), drop_missing=True)
    assert_trial(data, groups=("A", name), warnings=["doubtful-label"])


def test_a_cause_that_looks_missing(text, read, assert_trial):
    kept = {"causes": ("death", "NA"), "warnings": ["doubtful-label"]}
    assert_trial(read(text.replace("relapse", '"NA"')), **kept)
    with pytest.raises(InputError, match="If 'NA' is a name, say --missing ''"):
        read(text.replace("relapse", "NA"))
    assert_trial(read(text.replace("relapse", "NA"), missing=""), **kept)


@pytest.mark.parametrize("gap", ["", " ", "NA", "NaN", "#N/A", ".", "NULL"])
def test_missing_values(gap, text, read, assert_trial):
    gaps = f"{text}{gap},death,A\n3,{gap},B\n{gap},death,B\n3,death,{gap}\n"
    places = "'time' in lines 13 and 15; 'status' in line 14; 'group' in line 16"
    with pytest.raises(InputError, match=f"{places}.*--drop-missing"):
        read(gaps)
    data = read(gaps, drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])
    counts = "1 of 6 in group 'A', 2 of 8 in group 'B', 1 with no group"
    assert counts in data.warnings[0].message


def test_a_code_for_missing(text, read, assert_trial):
    data = read(f"{text}3,99,A\n", missing=99, drop_missing=True)
    assert_trial(data, warnings=["rows-dropped"])
    assert codes_of(read(f"{text}99,death,A\n", missing=99)) == ["doubtful-time"]


def test_three_groups(text, read):
    three = f"{text}-1,other,C\n"  # what is wrong in a group left out does not matter
    with pytest.raises(InputError, match=r"3 groups.*line 13.*--compare"):
        read(three)
    data = read(three, compare=["b", "A"])
    assert (data.groups, data.causes) == (("B", "A"), ("death", "relapse"))
    assert data.exposure.tolist() == [42.5, 27.75]
    assert data.events.tolist() == [[3, 1], [1, 2]]
    assert codes_of(data) == []
    assert "Left out, as not in the compared groups: 'C' (1 of 12 rows)." in data.notes


def test_an_event_at_time_zero_adds_no_person_time(text, read):
    data = read(f"{text}0,death,A\n")
    assert data.events.tolist() == [[2, 2], [3, 1]]
    assert data.exposure.tolist() == [27.75, 42.5]


def test_a_group_with_no_events(read):
    data = read("time,status,group\n1,1,A\n2,2,A\n3,0,B\n")
    assert data.events.tolist() == [[1, 1], [0, 0]]


def test_a_horizon_keeps_the_events_on_it(text, read):
    data = read(text, horizon=6)
    assert data.events.tolist() == [[1, 1], [1, 1]]
    assert data.exposure.tolist() == [2.5 + 4 + 4 + 6 + 6, 1 + 3.5 + 4 * 6]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("1,0,A\n-2,1,B", {}, "negative in line 3"),
        ("1,0,A\nInf,1,B", {}, "infinite in line 3"),
        ("1,0,A\n0,1,B", {}, "'B' has 0 person-time"),
        ("1,0,A\n2,1,A", {}, "only one group, 'A'"),
        ("1,0,A\n2,0,B", {}, "Everyone is censored"),
        ("1,0,A\n,1,B", {"drop_missing": True}, "Every row of group 'B'"),
        ("1,0,A\n2,1,B", {"compare": ["A", "C"]}, "groups are 'A' and 'B'"),
        ("1,0,A\n2,1,B", {"compare": ["A", "A"]}, "two different groups"),
        ("1,0,A\n2,1,B", {"status": "group"}, "named twice"),
        ("1,0,A\n2,1,B", {"entry": "start"}, "no column 'start'"),
        ("1,0,A\n2,1,B", {"censored": 0, "uncensored": True}, "either --censored"),
        ("1,0,A\n2,1,B", {"drop_missing": "no"}, "True or False"),
        ("1,0,A\n2,1,B", {"horizon": -1}, "horizon must be"),
        ("1,0,A\n2,1,B", {"decimal": ";"}, "--decimal must be"),
        ("1,0,A\n2,1,B", {"sheet": "x"}, "--sheet does not apply"),
        ("1,0,A\n2,1,B", {"start": "time"}, "--start and --end go together"),
        ("1,0,A\n2,1,B", {"date_format": "%Y"}, "only to --start and --end"),
    ],
)
def test_refusals(rows, options, message, read):
    with pytest.raises(InputError, match=message):
        read(f"time,status,group\n{rows}\n", **options)
