import csv
import signal
import subprocess
import sys
import time

import hypothesis
import hypothesis.strategies as st
import pytest
import sinter

import q1sym as q
from q1sym.estimate.sample.saving.rows import parse

ASK = {"length": 16, "p": "1e-2", "method": "sample", "seed": 1, "workers": 1}
COMMAND = [
    sys.executable,
    "-m",
    "q1sym",
    "rate",
    "--length",
    "16",
    "-p",
    "1e-2",
    "--method",
    "sample",
    "--seed",
    "1",
]


def saved_shots(path):
    return sum(stats.shots for stats in sinter.read_stats_from_csv_files(path))


@pytest.fixture
def saved(tmp_path):
    """A file of several rows, and the estimate that they give."""
    return tmp_path / "counts.csv", q.rate(**ASK, shots=400_000, save=tmp_path / "counts.csv")


def test_running_again_resumes_and_repeats_no_stream(saved):
    path, first = saved
    before = path.read_bytes()
    assert q.rate(**ASK, shots=400_000, save=path).value == first.value
    assert path.read_bytes() == before
    q.rate(**ASK, shots=600_000, save=path)
    (stats,) = sinter.read_stats_from_csv_files(path)
    assert stats.shots == 600_000
    assert stats.custom_counts["streams:1:0"] == 2 ** stats.custom_counts["batches"] - 1


def test_sinter_combines_and_plots_every_kind_of_task_and_we_read_its_output(saved, tmp_path):
    path, first = saved
    others = [
        (q.rate, {"factory_size": 4}),
        (q.residual, {}),
        (q.logical, {}),
        (q.logical, {"method": "rare"}),
    ]
    values = [question(**{**ASK, **options}, shots=2000, save=path).value for question, options in others]
    combined = tmp_path / "combined.csv"
    run = [
        sys.executable,
        "-c",
        "import sys; from sinter._command._main import main; main(command_line_args=sys.argv[1:])",
    ]
    combined.write_bytes(subprocess.check_output([*run, "combine", path]))
    subprocess.run(
        [*run, "plot", "--in", path, "--x_func", "m.p", "--out", tmp_path / "plot.png"], check=True
    )
    total = saved_shots(combined)
    assert q.rate(**ASK, shots=1, save=combined).value == first.value
    assert [
        question(**{**ASK, **options}, shots=1, save=combined).value for question, options in others
    ] == values
    assert saved_shots(combined) == total


def test_a_last_line_torn_anywhere_loses_only_itself(saved):
    path, first = saved
    whole = path.read_text()
    start = whole.rindex("\n", 0, -1) + 1
    for cut in range(start + 1, len(whole) - 1):
        read = parse(whole[:cut], path)
        assert (len(read.rows), read.torn) == (whole.count("\n") - 2, True)
    path.write_text(whole[:-20])
    path.chmod(0o600)
    resumed = q.rate(**ASK, shots=400_000, save=path)
    assert (resumed.value, saved_shots(path)) == (first.value, 400_000)
    assert any("torn" in note for note in resumed.notes)
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-8"), ("\t", "utf-16")])
def test_a_file_saved_again_by_a_spreadsheet_loses_no_count(saved, delimiter, encoding):
    path, first = saved
    header, *rows = csv.reader(path.read_text().splitlines())
    rows = [[f"{int(row[0]):.2E}", *row[1:3], row[3].replace(".", ","), *row[4:]] for row in rows]
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([header, *reversed(rows), [""] * 8])
    assert q.rate(**ASK, shots=1, save=path).value == first.value
    q.rate(**ASK, shots=400_001, save=path)
    assert saved_shots(path) == 400_001


def test_other_tasks_are_kept_and_a_pasted_copy_counts_once(saved):
    path, first = saved
    other = sinter.TaskStats(
        strong_id="abc", decoder="pymatching", json_metadata={"d": 3}, shots=50, errors=2
    )
    path.write_text(2 * path.read_text() + other.to_csv_line())
    assert q.rate(**ASK, shots=1, save=path).details == first.details
    q.rate(**ASK, noise="measure=2*p", shots=10, save=path)
    assert other in sinter.read_stats_from_csv_files(path)


def test_a_whole_but_damaged_last_row_is_refused_and_not_removed(saved):
    path, _ = saved
    path.write_text(damaged := path.read_text()[:-3] + 'x}"\n')
    with pytest.raises(q.InputError, match="no whole row"):
        q.rate(**ASK, shots=10**6, save=path)
    assert path.read_text() == damaged


def test_a_file_of_something_else_is_refused_and_left_alone(tmp_path):
    (tmp_path / "notes.csv").write_text("name,age\nAda,36\n")
    with pytest.raises(q.InputError, match="not a file of saved counts"):
        q.rate(**ASK, save=tmp_path / "notes.csv")
    assert (tmp_path / "notes.csv").read_text() == "name,age\nAda,36\n"


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_keeps_its_saved_counts(tmp_path, stop):
    path = tmp_path / "counts.csv"
    default_interrupt = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(
        [*COMMAND, "--workers", "1", "--shots", "1e13", "--save", path],
        stderr=subprocess.PIPE,
        preexec_fn=default_interrupt,
    ) as run:
        while run.poll() is None and (not path.exists() or path.read_text().count("\n") < 5):
            time.sleep(0.05)
        run.send_signal(stop)
        assert b"Traceback" not in run.stderr.read()
    kept = q.rate(**ASK, shots=1, save=path)
    assert kept.value == q.rate(**ASK, shots=kept.details["shots"]).value
    assert kept.details["shots"] > 1


@pytest.fixture(scope="module")
def clean_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "counts.csv"
    q.rate(**ASK, shots=100_000, save=path)
    return path, path.read_text()


@hypothesis.given(st.integers(0, 2000), st.integers(0, 12), st.text('",;\n{}:-09eE.x ', max_size=4))
def test_any_damage_gives_a_result_or_a_refusal(clean_text, at, removed, added):
    path, text = clean_text
    path.write_text(text[: at % len(text)] + added + text[at % len(text) + removed :])
    try:
        value = q.rate(**ASK, shots=1, save=path).value
    except q.InputError as error:
        value = 0 if path.name in str(error) else None
    assert 0 <= value <= 1
