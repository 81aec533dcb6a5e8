"""Run the command."""

import inspect
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from rrtable.analysis.plan import OPTIONS
from rrtable.api import fit
from rrtable.cli.flags import flag, make_parser
from rrtable.cli.options import Given
from rrtable.cli.outputs import check_outputs, frame_text, rendered, table_of
from rrtable.designs.catalogue import available_methods
from rrtable.errors import MethodError, RRTableError, RRTableWarning
from rrtable.files.opening import Options
from rrtable.files.read import read
from rrtable.report.formats.write import write_whole
from rrtable.report.table import report
from rrtable.results.adverse_events import AdverseEvents, adverse_events
from rrtable.results.result import Result, table
from rrtable.results.sample_size import SampleSize, sample_size
from rrtable.results.subgroups import subgroups
from rrtable.validation.record import Validation, validate

_READ = Options._fields
_FIT = (*OPTIONS, "event", "missing")


def _adverse_events(given: Given) -> Any:
    if "arm" not in given:
        raise MethodError("--population needs --arm, its treatment column.")
    options = given.taken_by(adverse_events) | given.take(*OPTIONS)
    if "categories" in options:
        options["categories"] = dict(options["categories"])
    if "pool" in options:
        options["pool"] = {name: arms.split("|") for name, arms in options["pool"]}
    events, options["population"] = (
        read(given.one(name), **given.take(*_READ)) for name in ("file", "population")
    )
    return adverse_events(events, **options)


def _shown(result: Result, given: Given) -> Any:
    """What --show asks for."""
    show = given.one("show")
    if show == "test":
        return result.test(
            given.one("test"), adjust=given.one("test_adjust"), **given.take("overall")
        )
    if show == "trend":
        return result.trend(
            given.one("doses"), method=given.one("trend_method", "cochran-armitage")
        )
    if show == "nnt":
        return result.nnt(given.one("event_is"))
    return result.tipping_point() if show else result


def _result(given: Given) -> Any:
    if given.one("validate"):
        return validate()
    if "margins" in given:
        if given.get("alternative", "equivalence") != "equivalence" or "null" in given:
            raise MethodError("--margins tests equivalence. Leave --null and --alternative out.")
        given.update(null=tuple(given.one("margins")), alternative="equivalence")
    if given.one("sample_size"):
        return sample_size(**given.taken_by(sample_size))
    if "population" in given:
        return _adverse_events(given)
    if len(given.get("event", ())) == 1:
        given["event"] = given["event"][0]
    formula, data = given.one("formula"), read(given.one("file"), **given.take(*_READ))
    if "subgroup" in given:
        return subgroups(formula, data, given.one("subgroup"), **given.take(*_FIT))
    return _shown(fit(formula, data, **given.take(*_FIT)), given)


def _run(given: Given, warned: list[str]) -> tuple[str, int]:
    """What to print, and the exit status."""
    style = given.one("format", "text")
    if "list_methods" in given:
        return frame_text(available_methods(), style), 0
    check_outputs(given)
    result = _result(given)
    files = rendered(result, given)
    if style == "text":
        summarised = isinstance(result, Result | SampleSize) and not given.keys() & {
            "test",
            "arm_ci",
            "both_limits",
        }
        text = str(result if summarised else table_of(result, given))
    else:
        text = frame_text(result if isinstance(result, pd.DataFrame) else result.to_frame(), style)
    given.check_all_used()
    write_whole(files)
    for note in (
        () if style == "text" else getattr(result, "notes", ())
    ):  # the frame has no room for all of them
        if note not in warned:
            _say("note", note)
    return text, int(isinstance(result, Validation) and not result.passed)


def _say(kind: str, message: object) -> None:
    """Print a message with the options named as flags. A formula that it quotes stays as it is."""
    first, *quoted = str(message).split("\n")
    functions = (
        fit,
        sample_size,
        read,
        table,
        report,
        adverse_events,
        AdverseEvents.table,
        Result.plot,
    )
    names = "|".join(name for f in functions for name in inspect.signature(f).parameters)
    first = re.sub(
        rf"(?<![\w\"-])({names})=(?:(?=[\s.,]|$)|(\S))",
        lambda m: f"{flag(m[1])} {m[2] or ''}".rstrip(),
        first,
    )
    print(f"rrtable: {kind}: {first}", *quoted, sep="\n", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 2 for a user's mistake, and 1 for a failed validation."""
    parser = make_parser()
    given = Given(vars(parser.parse_intermixed_args(arguments)))
    if alone := sorted(given.keys() & {"sample_size", "validate"}):
        if "file" in given:
            parser.error(f"{flag(alone[0])} reads no file. To write one, give --output")
    elif given.keys() & {"risks", "rates"}:
        parser.error("--risks and --rates go with --sample-size")
    elif "list_methods" not in given and not (
        "file" in given and given.keys() & {"formula", "population"}
    ):
        parser.error("give a file and a formula, such as trial.csv 'event ~ arm | pairwise()'")
    warned: list[str] = []

    def show(message: object, *_: object, **__: object) -> None:
        warned.append(str(message))
        _say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", RRTableWarning)
        warnings.showwarning = show
        try:
            text, status = _run(given, warned)
        except RRTableError as error:
            _say("error", error)
            return 2
    try:
        if sys.stdout.encoding in ("ascii", "ANSI_X3.4-1968") and isinstance(
            sys.stdout, io.TextIOWrapper
        ):
            sys.stdout.reconfigure(encoding="utf-8")  # the C locale says nothing of the terminal
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
