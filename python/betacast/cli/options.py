"""The commands' flags and help."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from betacast._core import __version__
from betacast._util.arguments import MAX_ORDER
from betacast.cli.model_text import model_classes

_PURPOSES = {
    "forecast": "forecast a series, or each series of a file",
    "fit": "fit a model and summarise its parameters",
    "compare": "rank models by LPML, DIC and WAIC",
    "backtest": "score one or more models' forecasts of the recent past",
    "check": "say whether new values are out of line with a saved fit, and update it",
    "impact": "estimate what an intervention did to a series",
}
_EXAMPLES = {
    "forecast": [
        "rates.csv --horizon 12 --seed 1",
        "dataset:us_unemployment --horizon 8 --plot forecast.png",
        "regions.xlsx --column North --bounds 0 100 --horizon 4 --output north.csv",
        "dataset:us_electricity_mix --shares --horizon 12 --plot mix.png",
        "regions.csv --total --total north=Oslo,Bergen --weights people.csv --horizon 4",
        "--from-fit rates.fit --horizon 12",
    ],
    "fit": ['rates.csv --model "BetaAR(order=3)" --save rates.fit'],
    "compare": [
        "rates.csv --model BetaProcess --orders 1-8 --plot orders.png",
        'rates.csv --model "BetaAR(2)" --model "LogitAR(2)"',
    ],
    "backtest": [
        "rates.csv --horizon 4 --origins 12 --plot backtest.png",
        'rates.csv --horizon 4 --model Auto --model "LogitAR(2)"',
    ],
    "check": [
        "rates.fit rates.csv",
        "tests.fit today.csv --trials tested --false-alarms 0.001 --output checked.csv",
    ],
    "impact": ["shops.csv --column shop --start 2024-09-01 --controls north south --placebos 10"],
}
_HOLIDAYS = (
    "a country or region, such as US or DE-BY, or a .csv file of dates and the names of your own "
    "events; may be repeated"
)


class UsageError(Exception):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


class _Once(argparse.Action):
    """Refuses a second value, which `compare` would lead one to expect to count."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        flag: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"give one {flag}, and run the command once for each")
        setattr(namespace, self.dest, values)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The options of a command line. Those left out are None, so the library's defaults hold."""
    parser = _Parser(
        prog="betacast",
        description="Bayesian modelling and forecasting of time series of rates and proportions.",
        epilog=_examples([f"{name} {lines[0]}" for name, lines in _EXAMPLES.items()]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"betacast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _PURPOSES.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            usage=f"betacast {name} {_required(name)}[options]",
            epilog=_examples([f"{name} {line}" for line in _EXAMPLES[name]]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.prog = f"betacast {name}"
        if name == "check":
            _add_check(command)
            _add_reading(command)
            continue
        if name == "impact":
            _add_intervention(command)
        else:
            _add_task(command, name)
        _add_results(command, name)
        _add_reading(command)
        if name != "impact":
            _add_sampling(command)
    return parser.parse_args(argv)


def _required(name: str) -> str:
    own = {"fit": "FILE ", "compare": "FILE --model MODEL ", "check": "FIT FILE "}
    own["impact"] = "FILE --start TIME "
    return own.get(name, "FILE --horizon N ")


def _examples(lines: list[str]) -> str:
    return "examples:\n" + "\n".join(f"  betacast {line}" for line in lines)


def _add_task(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        nargs="?" if name == "forecast" else None,
        help="a file of data, - for standard input, or dataset:NAME for bundled data",
    )
    if name in ("forecast", "backtest"):
        add("--horizon", type=int, required=True, metavar="N", help="how many times to forecast")
        add("--levels", type=float, nargs="+", metavar="L", help="intervals (default: 80 95)")
    models = (
        f'a name with optional arguments, as in "BetaAR(order=3)": {", ".join(model_classes())}'
    )
    if name == "compare":
        add("--model", action="append", required=True, help=f"{models}. Repeat it for each model")
        add(
            "--orders", type=_orders, metavar="A-B", help="try each model with each of these orders"
        )
    else:
        several = ". Repeat it to rank several models" * (name == "backtest")
        action = "append" if several else _Once
        add("--model", action=action, help=f"{models} (default: Auto){several}")
        add("--shares", action="store_true", help="the series are parts of a whole: --model Shares")
        add("--holidays", action="append", metavar="PLACE", help=_HOLIDAYS)
    add("--bounds", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the range of the series")
    if name != "compare":
        add(
            "--total",
            action="append",
            nargs="?",
            const="",
            metavar="NAME=A,B",
            help="also forecast the mean of these series, or with no value of all; may be repeated",
        )
        add("--weights", metavar="A=3,B=1", help="the series' sizes in totals, or a file of them")
    _add_companions(parser)
    add("--source", metavar="NAME", help="the column of each row's origin, such as its pollster")
    add(
        "--freq",
        metavar="STEP",
        help="the step of the forecast, such as D, if rows come at any times",
    )
    add("--seed", type=int, metavar="N", help="makes the run repeatable")
    if name == "forecast":
        add("--each", action="store_true", help="fit each series by itself, skipping bad ones")
        add("--from-fit", metavar="PATH", help="start from a saved fit instead of FILE")
    if name == "backtest":
        add("--origins", type=int, metavar="N", help="how many forecasts (default: up to 20)")
        add("--step", type=int, metavar="N", help="the times between origins (default: 1)")


def _add_companions(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--exog",
        action="append",
        metavar="NAME",
        help="a covariate: numbers, yes/no or text; may be repeated",
    )
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--trials",
        action="append",
        metavar="NAME",
        help="the column of trials, of which the series counts the successes; "
        "one for all series, or one for each in their order",
    )
    either(
        "--sample-size",
        action="append",
        metavar="NAME",
        help="like --trials, but the series is a rate, such as a poll's result",
    )


def _add_check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.description = f"{parser.description} The exit status is 3 if there is an alarm."
    parser.set_defaults(bounds=None, plot=None, source=None, freq=None)
    add("fit", metavar="FIT", help="a saved fit, which is replaced by the updated one")
    add(
        "file", metavar="FILE", help="the new rows, or - for standard input; older ones are skipped"
    )
    add("--false-alarms", type=float, metavar="P", help="share of quiet values (default: 0.01)")
    _add_companions(parser)
    add("--weights", metavar="A=3,B=1", help="new sizes of the series in totals, or a file of them")
    add("--seed", type=int, metavar="N", help="by default it follows from the fit's")
    add("--threads", type=int, metavar="N", help="the most threads to use (default: one per core)")
    add("--output", metavar="PATH", help="write the table to a .csv or .json file")
    add("--save", metavar="PATH", help="save the updated fit here, and leave FIT as it is")
    add("--dry-run", action="store_true", help="only check, and save nothing")


def _add_intervention(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a file of data, - for standard input, or dataset:NAME")
    add("--start", required=True, metavar="TIME", help="the first time that was affected")
    add("--end", metavar="TIME", help="the last time to include (default: the last)")
    add(
        "--controls",
        "--control",
        action="extend",
        nargs="*",
        metavar="NAME",
        help="series that were not affected; with no names, all but that of --column",
    )
    add("--placebos", type=int, metavar="N", help="repeat the analysis from up to N earlier starts")
    add("--holidays", action="append", metavar="PLACE", help=_HOLIDAYS)
    add("--levels", type=float, nargs="+", metavar="L", help="intervals (default: 80 95)")
    add("--bounds", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the range of the series")
    _add_companions(parser)
    add("--seed", type=int, metavar="N", help="makes the run repeatable")
    add("--details", metavar="PATH", help="write the effect at each time, as --output does")


def _add_results(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--output", metavar="PATH", help="write the table to a .csv or .json file")
    add("--plot", metavar="PATH", help="draw a picture in a .png, .svg or .pdf file")
    if name in ("forecast", "fit"):
        add("--save", metavar="PATH", help="save the fit, for --from-fit or betacast.load")
        add("--effects", action="store_true", help="print what each covariate and holiday does")
    if name == "forecast":
        add("--summary", action="store_true", help="print the summary of the fit too")
    if name == "backtest":
        add("--details", metavar="PATH", help="write every forecast's scores, as --output does")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    add = group.add_argument
    add("--column", action="append", metavar="NAME", help="a series to keep; may be repeated")
    add("--time", metavar="NAME", help="the column of dates")
    add("--series", metavar="NAME", help="the column that names the series of a long table")
    order = group.add_mutually_exclusive_group().add_argument
    order("--dayfirst", action="store_const", const=True, help="01/02/2020 is in February")
    order(
        "--monthfirst",
        action="store_const",
        const=False,
        dest="dayfirst",
        help="01/02/2020 is in January",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help='the decimal mark, "." or ","')
    add("--delimiter", type=_delimiter, metavar="MARK", help='what separates cells, or "tab"')
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add("--sheet", metavar="NAME", help="a workbook's sheet (or its position from 0), a zip's file")
    add("--missing", action="append", metavar="MARK", help="marks a missing value; may be repeated")
    add("--weeks", choices=["iso", "mmwr"], help="ISO weeks, or US epidemiological weeks")


def _add_sampling(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sampling").add_argument
    add("--draws", type=int, metavar="N", help="draws kept per chain (default: 1000)")
    add("--warmup", type=int, metavar="N", help="iterations of tuning (default: the model's)")
    add("--chains", type=int, metavar="N", help="independent chains (default: 4)")
    add("--thin", type=int, metavar="N", help="iterations per draw (default: until converged)")
    add("--threads", type=int, metavar="N", help="the most threads to use (default: one per core)")


def _orders(text: str) -> range:
    found = re.fullmatch(r"(\d{1,9})-(\d{1,9})", text)
    if not (found and int(found[1]) <= int(found[2]) <= MAX_ORDER):
        raise argparse.ArgumentTypeError(f"give a range such as 1-8, up to {MAX_ORDER}")
    return range(int(found[1]), int(found[2]) + 1)


def _delimiter(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text
