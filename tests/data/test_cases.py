"""Tables as labs, trials and agencies keep them: the simulated files in tests/cases, and variants of them."""

import io
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import edyn_core as edyn
from edyn_core.data.formats.files import load
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.data.tables.ambiguous import UnclearColumns
from tests.cases import CASES
from tests.simulated import auctions, study

# Where several measurements are right, or several units, the settings that pick the twin's.
CHOICES = {
    # Each of their bids beats the last, so by the evidence each is the price. The twins are by eBay's rule.
    "date_of_birth": {"time_unit": "days"},
    "day_over_measure_headers": {"value": "7 [V]"},
    "stacked_one_repeat": {"where": {"param": "HEIGHTCM"}},
}
# Other names for the columns of the cases with one row of header.
RENAMED = {
    "agedays_unit": {"subjid": "kid", "height": "len"},
    "bids_end_time": {"Item number": "listing_id", "End time": "ends_at", "Bid Time": "bid_date"},
    "bids_pst": {"Item number": "Lot", "Start time": "started"},
    "bids_time_left": {"hours_left": "hours remaining"},
    "column_per_mouse": {"Day": "t"},
    "column_per_well": {"Time (h)": "Elapsed"},
    "count_taken_as_subject": {"newpid": "code7", "vdate": "seen", "visitno": "k"},
    "date_and_clock": {"id": "rig", "date": "Tag", "time": "Uhrzeit"},
    "date_of_birth": {"dob": "Birth date", "child": "who"},
    "first_visit_value_empty": {"patient": "pt", "weight": "kg"},
    "ids_restart_irregular": {"site": "centre", "id": "patient"},
    "lesions_in_patients": {"lesion_id": "target", "id": "patient"},
    "adam_aval": {"USUBJID": "usubjid", "AVAL": "aval"},
    "nonmem_amt_as_value": {"EVID": "evid", "DV": "dv"},
    "redcap_events": {"record_id": "study_id"},
    "viscode_bl": {"RID": "person", "VISCODE": "when"},
    "visit_baseline_month": {"visit": "assessment"},
    "wide_age_height_pairs": {
        f"{a}{k}": f"{b}_{k}" for a, b in (("age", "day"), ("height", "wt")) for k in range(1, 5)
    },
    "wide_baseline": {"Baseline": "BL", "Week 4": "Day 28"},
    "wide_repeated_name": {"Province": "State", "Country": "Nation"},
}
OTHERS = [
    "bids_no_header.csv",
    "prism_two_headers.csv",
    "day_over_measure_headers.csv",
    "stacked_one_repeat.csv",
    "records.json",
    "excel_hours_past_24.xlsx",
    "excel_elapsed_in_seconds.xlsx",
    "labelled_score.sav",
    "labelled_score.dta",
    "r_data.rds",
    "r_data.rda",
]


def read(text, **fields):
    return observe(load(text if isinstance(text, bytes) else text.encode(), "study"), Reading(**fields))


def curves(owner, time, value):
    """Whatever the subjects are called and whatever the unit of time."""
    frame = pd.DataFrame({"owner": owner, "time": time / np.max(time), "value": value}).sort_values("time")
    points = frame[["time", "value"]].round(4).to_numpy()
    return sorted(tuple(points[rows].ravel()) for rows in frame.groupby("owner").indices.values())


def curves_of(data):
    return curves(data.owner, data.time, np.exp(data.value) if data.reading.log else data.value)


@pytest.mark.parametrize("file", [*(f"{name}.csv" for name in RENAMED), *OTHERS])
def test_a_case_gives_its_twin(file):
    name = file.split(".")[0]
    data, twin = (
        edyn.read(CASES / file, **CHOICES.get(name, {})),
        pd.read_csv(CASES / f"{name}.clean.csv"),
    )
    assert len(data.subjects) == twin["id"].nunique()
    assert np.sort(data.time) == pytest.approx(np.sort(twin["time"]), abs=1e-4)
    assert np.concatenate(curves_of(data)) == pytest.approx(
        np.concatenate(curves(twin["id"], twin["time"], twin["value"])), abs=2e-4
    )
    again = edyn.read(CASES / file, **data.reading.given())
    assert (again.reading, curves_of(again)) == (data.reading, curves_of(data))


@pytest.mark.parametrize("change", ["renamed", "rows shuffled", "columns reversed", "doubled"])
@pytest.mark.parametrize("name", RENAMED)
def test_a_variant_reads_as_its_case(name, change):
    frame = pd.read_csv(CASES / f"{name}.csv", dtype=str)
    expected = read(frame.to_csv(index=False))
    settings, reading = {}, expected.reading
    if change == "renamed":
        frame = frame.rename(columns=RENAMED[name])
    elif change == "rows shuffled":
        frame = frame.sample(frac=1, random_state=0)
    elif change == "columns reversed" and reading.shape != "columns":
        frame, settings = (
            frame.iloc[:, ::-1],
            {"value": reading.value} if name == "count_taken_as_subject" else {},
        )
    elif change == "doubled" and reading.shape != "columns" and reading.id:
        key = reading.id.split(" + ")[0]
        frame = pd.concat([frame, frame.assign(**{key: frame[key] + "999"})])
    found = curves_of(read(frame.to_csv(index=False), **settings))
    assert set(found) == set(curves_of(expected))


def test_a_table_that_could_be_read_two_ways_is_asked_about():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 20, 6)).cumsum(axis=2).reshape(2, -1).round(3)
    frame = pd.DataFrame({"p": np.repeat(np.arange(20), 6), "q": a, "r": b})
    with pytest.raises(UnclearColumns, match="'r' over 'q', by 'p'") as asked:
        edyn.read(frame)
    assert {chosen["time"] for chosen in asked.value.readings.values()} == {"q", "r"}
    assert edyn.read(frame, time="r").reading.value == "q"


def test_named_columns_keep_their_meaning_but_merged_subjects_are_pointed_out():
    data = edyn.read(CASES / "ids_restart_irregular.csv", id="id")
    assert len(data.subjects) == 10
    assert "'id + site'" in data.warnings[0]
    assert len(edyn.read(CASES / "ids_restart_irregular.csv", id="id + site").subjects) == 30


def test_repeats_are_averaged_with_a_warning_and_not_taken_for_subjects():
    frame = study(30)
    twice = pd.concat(
        [
            frame.assign(rep=k, value=frame["value"] + 0.05 * np.random.default_rng(k).standard_normal(240))
            for k in (1, 2)
        ]
    )
    data = edyn.read(twice)
    assert len(data.subjects) == 30
    assert "50% of the rows share their subject and time" in data.warnings[0]


def test_what_only_counts_time_or_rows_is_no_measurement():
    frame = study(30).sort_values(["subject", "time"])
    frame.insert(0, "n", frame.groupby("subject").cumcount() + 100 * pd.factorize(frame["subject"])[0])
    frame.insert(0, "later", 365 * frame["time"] + pd.factorize(frame["subject"])[0])
    assert edyn.read(frame.rename(columns={"value": "crp"})).reading.value == "crp"


def test_a_complete_name_is_preferred_to_a_code_with_gaps():
    frame = study(30).rename(columns={"subject": "label"})
    frame.insert(0, "country code", frame["label"].str.upper().mask(frame["label"].str.endswith("7")))
    assert len(edyn.read(frame).subjects) == 30


def test_a_year_and_a_month_are_one_time():
    rows = [
        (s, y, m, s + np.sin(y + m / 12 + s)) for s in range(8) for y in (2020, 2021) for m in range(1, 13)
    ]
    data = edyn.read(pd.DataFrame(rows, columns=["shop", "year", "month", "sales"]))
    assert (data.reading.time, data.time[:3].tolist()) == ("year + month", [0, 31, 60])


@pytest.mark.parametrize(
    ("labels", "times", "unit"),
    [
        (["Day 1", "Week 2", "Month 6", "Baseline"], [0, 1, 14, 182.625], "days"),
        (["bl", "m03", "m12"], [0, 3, 12], "months"),
        (["Baseline", "4", "8"], [0, 4, 8], ""),
        (["Baseline visit", "Visit 2 (Week 4)", "Visit 3 (Week 12)"], [0, 4, 12], "weeks"),
        (["V1", "V2", "V3"], [1, 2, 3], ""),
    ],
)
def test_labels_are_times(labels, times, unit):
    data = read(
        "id,visit,y\n" + "".join(f"{s},{label},{i}.5\n" for s in "ab" for i, label in enumerate(labels))
    )
    assert (data.time[: len(times)].tolist(), data.labels.unit) == (times, unit)


def test_a_plate_below_a_long_preamble_and_above_a_footer():
    plate = pd.read_csv(CASES / "column_per_well.csv")
    expected = curves_of(edyn.read(plate))
    plate.insert(1, "T° 600", 37.0)
    text = (
        "".join(f"Setting {i},{i}\n" for i in range(60))
        + "\n"
        + plate.to_csv(index=False)
        + "\nEnd time,12:00\n"
    )
    assert curves_of(read(text)) == expected


def test_a_plate_with_a_row_for_each_well():
    rows = ["Cycle Nr.,1,2,3,4", "Time [s],0,600,1200,1800", "Temp. [°C],37,37.1,37,37"]
    data = read("\n".join([*rows, *(f"A{i},0.{i},0.{i}2,0.{i}5,0.{i}9" for i in range(1, 9))]))
    assert (len(data.subjects), data.time[:4].tolist(), data.labels.unit) == (
        8,
        [0, 600, 1200, 1800],
        "seconds",
    )


def test_sdtm_starts_on_one_test_and_has_no_day_zero():
    rows = [
        (f"S{s}", code, day, base + s + day / 10)
        for s in range(3)
        for code, base in (("HR", 60), ("TEMP", 36))
        for day in (-1, 1, 8)
    ]
    data = edyn.read(pd.DataFrame(rows, columns=["USUBJID", "VSTESTCD", "VSDY", "VSSTRESN"]))
    assert (data.reading.where, data.time[:3].tolist()) == ((("VSTESTCD", "HR"),), [-1, 0, 7])


def test_a_code_for_no_answer_is_no_number_and_labels_still_name_groups(tmp_path):
    frame = pd.DataFrame(
        {
            "id": np.repeat([1, 2, 3], 3),
            "week": [0, 1, 2] * 3,
            "pain": [0, 4, 99, 10, 7, 3, 5, 4, 2],
            "sex": np.repeat([1, 2, 2], 3),
        }
    )
    labels = {"pain": {0: "None", 10: "Worst", 99: "Refused"}, "sex": {1: "f", 2: "m"}}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    data = edyn.read(tmp_path / "a.sav")
    assert (data.value[:3].tolist(), list(data.categories["sex"])) == ([0, 4, 10], ["f", "m", "m"])


def test_forms_of_json():
    frame = study(5)[["subject", "time", "value"]]
    nested = [
        {"subject": name, "visits": own[["time", "value"]].to_dict("records")}
        for name, own in frame.groupby("subject")
    ]
    forms = [
        frame.to_json(orient="records", lines=True),
        frame.to_json(),
        json.dumps({"data": nested}, indent=1),
    ]
    assert [curves_of(read(text)) for text in forms] == [curves_of(edyn.read(frame))] * 3
    with pytest.raises(edyn.DataError, match="cut short on line 40"):
        read(forms[0][:-9])


def test_an_r_file_with_several_tables(tmp_path):
    frames = {
        "small": study(3).astype({"subject": object, "arm": object}),
        "large": study(5).astype({"subject": object, "arm": object}),
    }
    rdata.write_rda(tmp_path / "a.RData", frames)
    assert [len(edyn.read(tmp_path / "a.RData", sheet=sheet).subjects) for sheet in (None, "small")] == [5, 3]


@pytest.mark.parametrize(
    "spelt",
    [
        lambda moments: moments.astype("int64") / 1e6,
        lambda moments: moments.dt.strftime("%b %d, %Y at %I:%M:%S.%f %p EST"),
    ],
)
def test_bid_times_as_moments_beside_a_row_id(spelt):
    frame = auctions(20)
    start = pd.Timestamp("2003-03-01") + pd.to_timedelta(7 * pd.factorize(frame["auction"])[0], "h")
    start = pd.Series(start).astype("datetime64[us]")
    moments = (start + pd.to_timedelta(frame["bid time (days)"], "D")).astype("datetime64[us]")
    other = (
        frame.drop(columns="bid time (days)")
        .rename(columns={"auction": "item"})
        .assign(bid_time=spelt(moments), start_time=spelt(start))
    )
    data, expected = read(other.rename_axis("id").to_csv()), edyn.read(frame)
    assert data.time == pytest.approx(expected.time, abs=1e-4)
    assert data.value == pytest.approx(expected.value)


def test_two_distinct_times_are_said_to_be_too_few():
    with pytest.raises(edyn.DataError, match="only 2 distinct times, and"):
        edyn.analyse(CASES / "bids_day_only.csv")


def test_a_refusal_names_the_columns_and_quotes_a_cell():
    with pytest.raises(edyn.DataError, match=r"'id' \(holding 'a'\), 'day'.*'mood' \(holding 'glad'\)"):
        edyn.read(pd.read_csv(io.StringIO("id,day,mood\na,1,glad\na,2,sad")))
    with pytest.raises(edyn.DataError, match=r"line 2, column 'y' holds 'high'.*'id', 't', 'y'"):
        read("id,t,y\na,1,high\na,2,low", value="y")
