import io
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import betacast as bc
from betacast.cli import main
from betacast.cli.messages import describe
from betacast.cli.model_text import model_classes, parse_model
from betacast.cli.options import _EXAMPLES, parse
from support.polls import described, polls

pytestmark = pytest.mark.filterwarnings("default::betacast.ConvergenceWarning")

QUICK = {"draws": 20, "warmup": 5, "chains": 1, "thin": 1, "seed": 1}
FLAGS = " ".join(f"--{name} {value}" for name, value in QUICK.items())
RUN = f"--model BetaProcess {FLAGS}"
Y = pd.Series(
    np.random.default_rng(1).beta(20, 80, 16).round(4),
    pd.period_range("2020Q1", periods=16, freq="Q", name="date"),
    name="rate",
)


def read_exactly(path, **options):
    """Before version 3, pandas reads floats only to about the last digit by default."""
    if pd.__version__.startswith("2."):
        options["float_precision"] = "round_trip"
    return pd.read_csv(path, **options)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds rates.csv, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Y.to_csv("rates.csv")

    def run(command):
        status = main(shlex.split(command))
        return status, *capsys.readouterr()

    return run


def test_forecast_prints_and_writes_the_numbers_of_the_library(run):
    status, out, err = run(f"forecast rates.csv --horizon 3 {RUN} --summary --output out.csv")
    expected = bc.BetaProcess().fit(Y, **QUICK).forecast(3).to_frame()
    assert status == 0
    assert "r_hat" in out
    assert f"2024-07-01  {expected['mean'].iloc[2]:.4f}" in out
    assert err.startswith("betacast: warning: BetaProcess: the chains")
    assert "Try --draws 1000" in err
    np.testing.assert_array_equal(read_exactly("out.csv").iloc[:, 1:], expected)


def test_a_saved_fit_forecasts_as_the_file_does(run, tmp_path):
    assert run(f"fit rates.csv {RUN} --save a.fit --output a.json --plot a.pdf")[0] == 0
    assert json.loads((tmp_path / "a.json").read_text())[0]["parameter"] == "a"
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    run("forecast --from-fit a.fit --horizon 2 --levels 50 --output saved.json")
    run(f"forecast rates.csv {RUN} --horizon 2 --levels 50 --output direct.json")
    saved = json.loads((tmp_path / "saved.json").read_text())
    assert saved == json.loads((tmp_path / "direct.json").read_text())
    assert list(saved[0]) == ["date", "mean", "median", "lo_50", "hi_50"]


def test_compare_and_backtest(run, tmp_path):
    status, out, _ = run(f"compare rates.csv {RUN} --orders 2-4 --output c.csv --plot c.png")
    assert status == 0
    assert set(read_exactly("c.csv")["model"]) == {f"BetaProcess(order={k})" for k in (2, 3, 4)}
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    status, out, _ = run(f"backtest rates.csv {RUN} --horizon 2 --origins 3 --details d.csv")
    expected = bc.backtest(bc.BetaProcess(), Y, 2, origins=3, **QUICK)
    assert status == 0
    assert "Naive forecast" in out
    np.testing.assert_array_equal(read_exactly("d.csv")["crps"], expected.details["crps"])


def test_a_backtest_ranks_several_models(run, tmp_path):
    files = "--output t.csv --details d.csv --plot p.png"
    status, out, _ = run(f"backtest rates.csv {RUN} --model Auto --horizon 2 --origins 3 {files}")
    expected = bc.backtest([bc.BetaProcess(), bc.Auto()], Y, 2, origins=3, **QUICK).table
    assert (status, "2 models from 3 origins, best first" in out) == (0, True)
    pd.testing.assert_frame_equal(read_exactly("t.csv", index_col="model"), expected)
    assert len(read_exactly("d.csv")) == 12
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_polls_come_with_their_sizes_and_sources_and_percent_is_no_count(run):
    rows = polls(np.random.default_rng(1), rows=60, days=40, sources=3)
    rows["y"] = (100 * rows["y"]).round()
    rows.assign(y=rows["y"].map("{:.0f}%".format)).drop(columns="rate").to_csv("polls.csv")
    command = "forecast polls.csv --horizon 2 --seed 1 --source firm --output out.csv"
    assert run(f"{command} --freq D --sample-size n")[0] == 0
    fit = bc.Auto().fit(rows["y"], freq="D", bounds=(0, 100), seed=1, **described(rows))
    expected = fit.forecast(2, seed=1).mean
    np.testing.assert_array_equal(read_exactly("out.csv")["mean"], expected)
    assert "is in percent, so it is no count" in run(f"{command} --freq D --trials n")[2]
    assert "--freq" in run(f"{command} --sample-size n")[2]


def test_bundled_data_is_never_a_path(run, tmp_path):
    status, out, _ = run(f"fit dataset:us_industry_unemployment --column Finance {RUN}")
    assert (status, "for Finance (122 times)" in out) == (0, True)
    assert "No such file" in run(f"fit us_unemployment {RUN}")[2]


def test_each_series_of_a_file_is_forecast_and_bad_ones_are_named(run):
    pd.DataFrame({"good": Y, "flat": 0.5, "late": Y[4:]}).to_csv("wide.csv")
    status, _, err = run(f"forecast wide.csv --horizon 1 {RUN} --output out.csv")
    assert status == 1
    assert "error: no forecast of 'flat': the series is constant" in err
    assert read_exactly("out.csv").iloc[:, :2].to_numpy().tolist() == [
        ["good", "2024-01-01"],
        ["late", "2024-01-01"],
    ]


def test_names_cannot_become_formulas_or_move_the_cursor(run, tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "x;=A1", "a\x1b[2Jb", "a-b"]
    pd.DataFrame(dict.fromkeys(names, Y)).rename_axis("=date").to_csv("wide.csv")
    _, out, _ = run(f"forecast wide.csv --horizon 1 {RUN} --output out.csv")
    written = read_exactly("out.csv")
    assert list(written["series"])[:5] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "x;'=A1"]
    assert (written.columns[1], written["series"].iloc[-1]) == ("'=date", "a-b")
    assert "\x1b" not in out


def test_dollars_plot_as_typed(run, tmp_path):
    import matplotlib

    Y.rename(r"US$ over A$ \x_").to_csv("money.csv")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run(f"forecast money.csv --horizon 2 {RUN} --plot out.svg")[0] == 0
    assert r">US$ over A$ \x_<" in (tmp_path / "out.svg").read_text()


def test_reading_options_are_named_and_obeyed(run, tmp_path):
    rows = [f"01/{month:02}/2020\t{5 + month % 3},5" for month in range(1, 13)]
    (tmp_path / "odd.txt").write_text("\n".join(["day\trate", *rows]))
    command = f"forecast odd.txt --horizon 1 {RUN}"
    assert "--dayfirst if the day comes first, or --monthfirst" in run(command)[2]
    _, out, err = run(f"{command} --dayfirst --decimal , --delimiter tab")
    assert "2021-01-01" in out
    assert "note: the values lie mostly above 1" in err
    assert "--bounds 0 100" in err
    _, out, err = run(f"{command} --monthfirst --bounds 0 100")
    assert ("2020-01-13" in out, "note" in err) == (True, False)


def test_sheets_by_name_or_position(run):
    with pd.ExcelWriter("book.xlsx") as book:
        for sheet, name in (("2020", "first"), ("2021", "second")):
            Y.rename(name).set_axis(Y.index.astype(str)).to_excel(book, sheet_name=sheet)
    assert "pass --sheet" in run(f"fit book.xlsx {RUN}")[2]
    assert "for first" in run(f"fit book.xlsx {RUN} --sheet 2020")[1]
    assert "for second" in run(f"fit book.xlsx {RUN} --sheet 1")[1]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "required: COMMAND"),
        ("forecast rates.csv", 2, "--horizon"),
        ("forecast --horizon 1", 2, "either FILE or --from-fit"),
        ("forecast --horizon 1 --from-fit a.fit --draws 9", 2, "--draws cannot be used"),
        ("forecast --horizon 1 --from-fit rates.csv", 1, "not a fit saved by betacast"),
        ("forecast rates.csv --horizon 0 RUN", 1, "--horizon must"),
        ("forecast rates.csv --horizon 1 --levels 0.9 RUN", 1, "--levels are percentages"),
        ("forecast rates.csv --horizon 1 --each --plot a.png RUN", 2, "--plot cannot be used"),
        ("forecast rates.csv --horizon 1 --model LogitAR RUN", 2, "give one --model"),
        ("compare rates.csv --model BetaARMA --orders 1-2", 1, "BetaARMA has no order"),
        ("fit . RUN", 1, "directory"),
        ("fit dataset:nope RUN", 1, "us_unemployment"),
        ("fit dataset:us_unemployment --monthfirst RUN", 2, "--monthfirst cannot be used"),
        ("fit dataset:us_industry_unemployment RUN", 1, "choose one with --column"),
        ("fit rates.csv --column nope RUN", 1, "--column names 'nope'"),
        ("fit rates.csv --time nope RUN", 1, "--time 'nope'"),
        ("fit rates.csv --exog rate RUN", 1, "every column is a covariate"),
        ("fit rates.csv --bounds 1 0 RUN", 1, "--bounds must"),
        ("fit rates.csv RUN --draws 1", 1, "--draws must"),
        ("fit rates.csv --output out.txt RUN", 2, "must end in .csv or .json"),
        ("fit rates.csv --output nowhere/out.csv RUN", 1, "folder does not exist"),
        ("fit rates.csv --output ./rates.csv RUN", 2, "overwrite the input"),
        ("fit rates.csv --save link RUN", 2, "overwrite the input"),
        ("fit rates.csv --output a.csv --save a.csv RUN", 2, "overwrite that of --output"),
        ("compare rates.csv --orders 3-1 RUN", 2, "such as 1-8"),
    ],
)
def test_errors_are_one_line_and_change_nothing(run, tmp_path, command, status, message):
    (tmp_path / "link").symlink_to("rates.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    found, out, err = run(command.replace("RUN", RUN))
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("betacast: error: ")
    assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_models_are_read_from_text():
    model = bc.BetaProcess((1, 2), a=bc.priors.Gamma(2, 0.1), b=bc.priors.LogNormal(-1, 2), lam=9)
    assert parse_model(repr(model)) == model
    assert parse_model("betaprocess([1, 2], a=priors.Gamma(2, .1))").a == model.a
    assert "Model" not in model_classes()
    with pytest.raises(ValueError, match=r"no prior 'Prior'.* Normal, RepulsiveNormal"):
        parse_model("BetaProcess(a=Prior())")


def test_an_overflow_is_not_called_an_internal_error():
    assert describe(ArithmeticError("the criteria overflowed")) == "the criteria overflowed"
    assert "internal error" in describe(ZeroDivisionError("division by zero"))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Nope",
        "BetaProcess(",
        "BetaProcess(q=1)",
        "BetaProcess(order=1, order=2)",
        "BetaProcess(1 + 1)",
        "BetaProcess(**{'order': 1})",
        "BetaProcess(*[1])",
        "BetaProcess(print('run'))",
        "BetaProcess().fit([1])",
        "print('run')",
        "(" * 3000,
    ],
    ids=lambda text: text[:30],
)
def test_other_text_is_refused_and_never_run(text, capsys):
    with pytest.raises(ValueError, match=r"cannot read|there is no|takes order|each argument"):
        parse_model(text)
    assert capsys.readouterr().out == ""


def test_the_examples_of_the_help_parse(capsys):
    for command, lines in _EXAMPLES.items():
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        text = capsys.readouterr().out
        for line in lines:
            assert line in text
            assert parse([command, *shlex.split(line)]).command == command


def test_as_a_process_with_a_closed_pipe_it_still_writes_its_files(run, tmp_path):
    command = shlex.split(f"-m betacast forecast rates.csv --horizon 2 {RUN} --output out.csv")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *command], text=True, **pipes) as process:
        process.stdout.close()
        errors = process.stderr.read()
    assert process.returncode == 141
    assert all(line.startswith("betacast: warning") for line in errors.splitlines())
    assert len(read_exactly("out.csv")) == 2


@pytest.mark.parametrize("choice", ["", "--column rate", "--each"])
def test_covariates_may_be_text(run, choice):
    x = pd.DataFrame(
        {"y": ["yes", "no"] * 8, "day": ["none", "fair", "none", "feast"] * 4}, Y.index
    )
    x.assign(rate=Y[:14]).to_csv("driven.csv")
    command = f'forecast driven.csv --model "BetaARMA(1, 0)" --exog y --exog day {FLAGS} {choice}'
    assert run(f"{command} --horizon 2 --output out.csv")[0] == 0
    model, written = bc.BetaARMA(1, 0), read_exactly("out.csv").iloc[:, -6:]
    if choice == "--each":
        long = x.assign(unique_id="rate", rate=Y[:14]).reset_index(names="ds")
        options = {"target_col": "rate", "exog_cols": ["y", "day"], **QUICK}
        expected = bc.forecast_many(long, 2, model=model, **options).table.iloc[:, -6:]
    else:
        expected = model.fit(Y[:14], exog=x, **QUICK).forecast(2).to_frame()
    np.testing.assert_allclose(written, expected, rtol=1e-14)


def test_a_forecast_that_cannot_be_made_is_refused_before_the_fit(run, monkeypatch):
    monkeypatch.delattr(bc.Model, "fit")
    assert "passes the last date" in run("forecast rates.csv --horizon 1000000")[2]


def test_blank_rows_at_the_end_hold_the_future_covariates(run):
    x = pd.Series(np.sin(np.arange(16.0)).round(3), Y.index)
    pd.DataFrame({"rate": Y[:14], "x": x}).to_csv("driven.csv")
    command = f'forecast driven.csv --model "BetaARMA(1, 0)" --exog x {FLAGS} --horizon'
    assert run(f"{command} 2 --output out.csv")[0] == 0
    expected = bc.BetaARMA(1, 0).fit(Y[:14], exog=x, **QUICK).forecast(2).to_frame()
    np.testing.assert_array_equal(read_exactly("out.csv").iloc[:, 1:], expected)
    assert "a file that has rows for them" in run(f"{command} 3")[2]


def test_a_panel_goes_whole_to_a_model_that_takes_one(run):
    panel = pd.DataFrame({"a": Y, "b": 1 - Y})
    panel.to_csv("wide.csv")
    command = f"forecast wide.csv --model DynamicBeta --horizon 2 {FLAGS}"
    assert run(f"{command} --output out.csv --plot out.png")[0] == 0
    expected = bc.DynamicBeta().fit(panel, **QUICK).forecast(2).to_frame()
    written = read_exactly("out.csv")
    assert list(written["series"]) == ["a", "a", "b", "b"]
    np.testing.assert_array_equal(written.iloc[:, 2:], expected)
    assert "of each series" in run(f"{command} --each")[1]


def test_a_saved_fit_is_not_taken_for_data(run):
    run(f"fit rates.csv {RUN} --save rates.fit")
    status, _, err = run("forecast rates.fit --horizon 1")
    assert status == 1
    assert "--from-fit" in err


def test_the_units_of_a_file_are_judged_as_a_whole(run):
    low = (4 * Y / Y.max()).round() / 4
    pd.DataFrame({"a": 100 * Y, "b": 90 * Y, "low": low}).to_csv("three.csv")
    status, out, err = run(f"forecast three.csv --horizon 1 {RUN}")
    assert low.max() == 1
    assert status == 0
    assert "low" in out
    assert "so they are read as percent" in err


def test_standard_input_with_marks_and_percent_signs(run, monkeypatch):
    cells = Y.map("{:.3f}%".format).mask(Y.index == "2021Q1", "<0.1")
    for flags, status, words in (("", 1, "pass --missing"), ("--missing <0.1", 0, "in percent")):
        for each in ("", "--each"):
            monkeypatch.setattr(sys, "stdin", io.StringIO(cells.to_csv()))
            found, _, err = run(f"forecast - --horizon 1 {RUN} {flags} {each}")
            assert (found, words in err) == (status, True)


def test_the_automatic_forecast_says_what_it_found(capsys):
    arguments = "forecast dataset:us_industry_unemployment --column Construction --horizon 2"
    assert main([*arguments.split(), "--seed", "1"]) == 0
    assert re.search(r"^Seasons +year \(", capsys.readouterr().out, re.MULTILINE)


def test_trials_come_from_a_long_file_or_a_constant_column(run):
    successes = pd.DataFrame({"north": [3, 5, 4, 6, 2], "south": [9, 7, 8, 9, 6]}, Y.index[:5])
    trials = pd.DataFrame({"north": 20, "south": [30, 31, 32, 33, 34]}, successes.index)
    long = pd.concat({"sold": successes.stack(), "seats": trials.stack()}, axis=1)
    long.rename_axis(["date", "region"]).to_csv("long.csv")
    long.xs("north", level=1).to_csv("north.csv")
    both = bc.forecast(successes, 2, trials=trials, seed=1).to_frame()
    north = bc.forecast(successes["north"], 2, trials=20, seed=1).to_frame()
    for source, expected in (
        ("long.csv", both),
        ("long.csv --column sold", both),
        ("long.csv --column north", north),
        ("north.csv", north),
    ):
        assert run(f"forecast {source} --trials seats --horizon 2 --seed 1 --output o.csv")[0] == 0
        np.testing.assert_array_equal(read_exactly("o.csv")["mean"], expected["mean"])
    for flags, words in (
        ("--trials sits", "--trials names 'sits'"),
        ("--source seats", "choose one series with --column"),
        ("--column sold --column seats", "give one as --column"),
    ):
        assert words in run(f"forecast long.csv --horizon 2 {flags}")[2]


def test_a_file_of_counts_is_pointed_to_the_flags_that_it_needs(run):
    table = pd.DataFrame({"sold": [31, 52, 43], "seen": [300, 410, 350]}, Y.index[:3])
    table.assign(share=100 * table["sold"] / table["seen"]).to_csv("shop.csv")
    assert "denominators as --trials" in run("forecast shop.csv --horizon 1")[2]
    assert "successes with --column" in run("forecast shop.csv --horizon 1 --trials seen")[2]


def test_an_automatic_fit_prints_its_findings_and_writes_its_summary(run):
    status, out, _ = run("fit rates.csv --seed 1 --output summary.csv")
    assert status == 0
    assert "Trend" in out
    assert "r_hat" not in out
    assert "r_hat" in pd.read_csv("summary.csv")
