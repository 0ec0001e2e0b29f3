import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import InputError
from harness.data.tables.cells import parse_seconds
from harness.data.tables.features import from_frame
from harness.plugin.readers import read_source
from support import table, wav, write


@pytest.fixture
def manifest(registry):
    wav("a.wav")
    return lambda headers, cells: read_source(
        write("m.csv", f"path,label,{headers}\na.wav,wheeze,{cells}\n"), registry
    )


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("onset_s,offset_s", "0.5,1.5"),
        ("Start Time (s),End Time (s)", "0.5,1.5"),
        ("tmin,tmax", "0.5,1.5"),
        ("xmin,xmax", "0.5,1.5"),
        ("t0,t1", "0.5,1.5"),
        ("t1 (ms),t2 (ms)", "500,1500"),
        ("tmin,dur", "0.5,1"),
        ("startTime,stopTime", "0.5,1.5"),
        ("Start of cycle,End of cycle", "0.5,1.5"),
        ("segment_start_sec,segment_end_sec", "0.5,1.5"),
        ("start_ms,end_ms", "500,1500"),
        ("Onset [msec],Duration in milliseconds", "500,1000"),
        ("start_s,duration_ms", "0.5,1000"),
        ("Begin (µs),End (µs)", "500000,1500000"),
        ("start,end", "500 ms,1.5 s"),
        ("Begin Time - hh:mm:ss.ms,End Time - ss.msec", "00:00:00.500,1.5"),
        ("start,end", "0 days 00:00:00.500000,0 days 00:00:01.500000"),
        ("offset,duration", "0.5,1"),
        ("offset,end", "0.5,1.5"),
        ("onset,length", "0.5,1"),
        ("onset,offset,duration", "0.5,1.5,1"),
    ],
)
def test_times_of_any_usual_name_and_unit(manifest, headers, cells):
    data = manifest(headers, cells)
    (event,) = data.events
    assert (event.start, event.end, event.metadata) == (0.5, 1.5, {})
    assert "not used" not in " ".join(data.notes)


def test_minutes_and_a_row_of_units(manifest):
    (event,) = manifest("start_min,end_min", "0.01,0.025").events
    assert (event.start, event.end) == pytest.approx((0.6, 1.5))
    (event,) = harness.load(
        write("m.csv", "path,label,start,end\n,,ms,(s)\na.wav,x,500,1.5")
    ).events
    assert (event.start, event.end) == (0.5, 1.5)


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("end", "1.5", "has 'end' but no start"),
        ("offset_s", "1.5", "has 'offset_s' but no start"),
        ("stop,duration", "1.5,1", "has 'stop' but no start"),
        ("Onset (ms)", "500", r"has 'Onset \(ms\)' but no end"),
        ("start_sample,end_sample", "4000,12000", "'start_sample' is in samples"),
        ("start,end\n,,(ms from the first breath),s", "500,1.5", "'start' is in .ms from"),
        ("start_ms,end_ms", "00:00.5,00:01.5", "line 2: .*'start_ms'"),
    ],
)
def test_times_that_cannot_place_an_event_are_refused(manifest, headers, cells, message):
    with pytest.raises(InputError, match=rf"m\.csv.*{message}"):
        manifest(headers, cells)


@pytest.mark.parametrize(
    ("headers", "cells", "span", "unused"),
    [
        ("insp_start,insp_end", "0.5,1.5", (None, None), "'insp_start', 'insp_end'. Each event is"),
        ("Beginn (s),Ende (s)", "0.5,1.5", (None, None), "'Beginn (s)', 'Ende (s)'"),
        ("von,bis", "00:00.5,00:01.5", (None, None), "'von', 'bis'"),
        ("time,duration", "0.5,1", (None, None), "'time', 'duration'"),
        (
            "start,end,duration",
            "0.5,1.5,2",
            (0.5, 1.5),
            "'duration'. The times are those of 'start'",
        ),
        ("start_sample,start,end", "4000,0.5,1.5", (0.5, 1.5), "'start_sample'"),
    ],
)
def test_a_time_that_is_not_used_is_named(manifest, headers, cells, span, unused):
    data = manifest(headers, cells)
    assert (data.events[0].start, data.events[0].end) == span
    assert f"look like times were not used: {unused}" in " ".join(data.notes)


def test_other_columns_are_no_times(manifest):
    data = manifest("age,gender,tot,Event end,weekend", "7,f,3,sudden,1")
    assert (data.events[0].start, len(data.events[0].metadata), list(data.notes)) == (None, 5, [])


@given(st.integers(0, 10**12))
def test_the_time_spans_of_pandas_and_python(microseconds):
    span = pd.Timedelta(microseconds=microseconds)
    for text in (str(span), str(span.to_pytimedelta())):
        assert parse_seconds(text) == microseconds / 10**6


def test_times_in_a_table_of_values_are_no_features_but_their_namesakes_are():
    frame = table(features=2)
    times = {"onset_ms": 500, "Offset (s)": 1.5}
    namesakes = {"xmin": frame["x0"] - 9, "xmax": frame["x0"] + 9, "onset_strength": frame["x1"]}
    namesakes["length"] = frame["x0"]
    found = from_frame(frame.assign(**times, **namesakes))
    assert list(found.values) == ["x0", "x1", *namesakes]
    assert found.rows[["start", "end", "duration"]].drop_duplicates().to_numpy().tolist() == [
        [0.5, 1.5, 1]
    ]
    assert list(from_frame(frame.assign(**namesakes)).values) == ["x0", "x1", *namesakes]
