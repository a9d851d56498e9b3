"""The ``lobcore`` command. Each subcommand is a thin shell over a public function."""

import errno
import json
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextvars import copy_context
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

from tqdm import tqdm

import lobcore
from lobcore.atomic import check_target
from lobcore.cli.arguments import CHUNK_SIZE, READING, SIMULATION, as_typed, make_parser
from lobcore.streams import printable, progress, use_utf8

MOST_LISTED = 20  # instruments; of more, the command gives one account for all


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    use_utf8()
    parser = make_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    stops: list[int] = []

    def stop(number: int, frame: Any) -> None:
        stops.append(number)
        raise KeyboardInterrupt  # unwinds, so that partial files are removed

    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as by nohup
        numbers.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, stop) for number in numbers}
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            _COMMANDS[args.command](args)
        sys.stdout.flush()
        return 0
    except BaseException as error:
        if _is_closed_pipe(error, args):  # the reader has seen enough, as head does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if stops:  # compiled code reports an interruption as some other error
            _tell("lobcore: stopped")
            return 128 + stops[0]
        if not isinstance(error, ValueError | OSError | MemoryError):
            raise
        _tell(f"lobcore: {_explain(error)}")
        return 1
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _is_closed_pipe(error: BaseException, args: Namespace) -> bool:
    """Windows calls a closed pipe an invalid argument, so there no file may be to blame."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return not error.filename and "output" in args and args.output is None
    return isinstance(error, BrokenPipeError)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; ask for fewer trades or read fewer files"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _given(args: Namespace, flags: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in flags if name in args}


def _book(args: Namespace) -> None:
    print(f"Open the book at {lobcore.build_book(args.directory, preview=args.preview).as_uri()}")


def _data(args: Namespace) -> None:
    from lobcore.evidence.datasets.samples import GULF_ORIGIN  # noqa: PLC0415, so that help is quick

    sets = {"week": True, "brokers": True, "shanghai": True, "gulf": args.gulf}
    files = lobcore.download_samples(args.directory, **sets)
    print(f"The {len(files)} files are in {files[0].parent}, and their hashes match.")
    if args.directory or os.environ.get("LOBCORE_DATA"):
        print("The book reads them when LOBCORE_DATA names that folder.")
    if not args.gulf:
        _tell(
            f"\n{GULF_ORIGIN}\nSo they are fetched only with --gulf. The book builds without them."
        )


def _mystery(args: Namespace) -> None:
    from lobcore.cli.mystery import read_class  # noqa: PLC0415, so that help is quick

    students = read_class(args.students)
    options = _given(args, ["trades", "edition"])
    lobcore.write_mysteries(args.secret, students, args.output, **options)
    _tell(f"Wrote {len(students)} simulated markets, from {students[0]} to {students[-1]}.")
    _tell(f"Hand out the files in {Path(args.output, 'markets')}, and keep key.csv to yourself.")
    if args.edition == 1:
        _tell("These are of edition 1. The book's assignment needs --edition 3.")
    if args.edition == 2:
        _tell("These serve part 1 of the book's assignment. --edition 3 adds the files for part 2.")
    if args.edition == 3:
        _tell("Each student also has a file drift-NAME.parquet there, for part 2.")
        _tell("A model argument for that part is in the repository's tests/cli/drift_trial.py.")


def _mark(args: Namespace) -> None:
    from lobcore.readers.storage import to_csv  # noqa: PLC0415, so that help is quick

    _check_output(args, ".csv")
    marks = lobcore.mark_answers(args.key, args.answers, args.output)
    if args.output is None:
        text = to_csv(marks)
        sys.stdout.buffer.write((printable(text) if sys.stdout.isatty() else text).encode())
    for row in marks[marks["notes"] != ""].itertuples():
        _tell(f"warning: {row.student or 'not marked'}: {row.notes}")
    _tell(f"Gave a total to {marks['total'].count()} of {(marks['student'] != '').sum()} students.")


def _simulate(args: Namespace) -> None:
    _check_output(args, ".parquet", ".csv")
    settings: dict[str, Any] = {"chunk_size": CHUNK_SIZE, **_given(args, SIMULATION)}
    chunks = lobcore.simulate_chunks(args.trades, seed=args.seed, **settings)
    quiet = None if args.output or not sys.stdout.isatty() else True
    with tqdm(total=args.trades, unit=" trades", unit_scale=True, disable=quiet) as bar:

        def counted() -> Iterator[Any]:
            for chunk in _ahead(chunks):
                yield chunk
                bar.update(len(chunk))

        lobcore.write_trades(counted(), args.output or sys.stdout.buffer)
    if args.output:
        _tell(f"Wrote {args.trades:,} simulated trades to {args.output}")


def _ahead(items: Iterator[Any]) -> Iterator[Any]:
    """Yield `items`, making each on another core while the caller uses the one before."""
    with ThreadPool(1) as pool:  # unlike an executor, it does not wait for its thread at Ctrl-C
        coming = pool.apply_async(next, (items, None))
        while (item := coming.get()) is not None:
            coming = pool.apply_async(next, (items, None))
            yield item


def _check_output(args: Namespace, *suffixes: str) -> None:
    """Refuse a bad output file before the work and not after it."""
    if args.output is None:
        return
    if Path(args.output).suffix.lower() not in suffixes:
        raise ValueError(f"the output's name must end in {' or '.join(suffixes)}")
    target = check_target(args.output)
    folders = target.parents if target.exists() and args.command == "trades" else []
    if any(Path(path).resolve() in (target, *folders) for path in getattr(args, "inputs", [])):
        raise ValueError(f"{args.output} is an input; choose another name for the output")


def _read(args: Namespace) -> dict[str, Any]:
    """Read the inputs, and give an account of them on standard error."""
    from lobcore.readers.advice import SPELLING, some  # noqa: PLC0415, so that help is quick

    context = copy_context()
    context.run(SPELLING.set, as_typed)
    with warnings.catch_warnings(record=True) as caught:
        options = _given(args, READING)
        markets = context.run(lobcore.read_markets, args.inputs, progress=True, **options)
    alarms = [str(warning.message) for warning in caught]
    for alarm in alarms:
        _tell(f"warning: {alarm}")
    if len(markets) > MOST_LISTED:
        _account(f"{len(markets):,} instruments ({some(markets)})", list(markets.values()), alarms)
    else:
        for name, table in markets.items():
            _account(name, [table], alarms)
    return markets


def _account(name: str, tables: list[Any], told: list[str]) -> None:
    """Say what the `tables` hold together, what was left out, and the notes not yet `told`."""
    orders, days = sum(map(len, tables)), len({day for t in tables for day in t["day"].unique()})
    simulated = all(table.attrs["origin"] == "simulated" for table in tables)
    kind = "simulated " * simulated + "market order" + "s" * (orders > 1)
    hours = "; ".join(dict.fromkeys(table.attrs["hours"] for table in tables))
    _tell(f"{name}: {orders:,} {kind} on {days} day{'s' * (days > 1)}, {hours}")
    if dropped := sum((Counter(table.attrs["dropped"]) for table in tables), Counter[str]()):
        _tell(f"  Left out: {'; '.join(f'{cause}: {n:,}' for cause, n in dropped.items())}")
    distinct = dict.fromkeys(note for table in tables for note in table.attrs["notes"])
    notes = [note for note in distinct if note not in told]
    _tell_some([f"  {note}" for note in notes], len(tables))


def _tell_some(lines: list[str], instruments: int) -> None:
    """Tell all the `lines` about a few instruments, and the first of those about many."""
    shown = lines[:MOST_LISTED] if instruments > MOST_LISTED else lines
    for line in shown:
        _tell(line)
    if len(shown) < len(lines):
        _tell(f"  There are {len(lines) - len(shown):,} more like these.")


def _trades(args: Namespace) -> None:
    _check_output(args, ".parquet", ".csv")
    lobcore.write_trades(_read(args), args.output or sys.stdout.buffer)


def _study(args: Namespace) -> None:
    from lobcore.evidence.studies import check_settings  # noqa: PLC0415, so that help is quick

    _check_output(args, ".html", ".htm")
    check_settings(args.order, args.bins)
    markets, studies, failures, notes = _read(args), {}, [], []
    for name in progress(markets, "Studying"):
        try:
            studies[name] = lobcore.study(markets[name], order=args.order, bins=args.bins)
            for note in studies[name].account.notes or []:
                if note not in markets[name].attrs["notes"]:
                    notes.append(f"{name}: {note}")
        except ValueError as error:
            failures.append(f"{name}: {error}")
            if args.order or args.bins or len(failures) == len(markets):
                raise ValueError(failures[0]) from None
    _tell_some(notes, len(markets))
    _tell_some([f"warning: not studied: {failure}" for failure in failures], len(markets))
    for failure in failures:  # one quiet instrument should not cost the user all the others
        next(iter(studies.values())).account["notes"].append(f"Not studied: {failure}")
    if args.output:
        lobcore.write_report(studies, args.output)
        _tell(f"Wrote the report to {args.output}")
    if args.json:
        results = [study.to_dict() for study in studies.values()]
        print(json.dumps(results[0] if len(results) == 1 else {"markets": results}, indent=1))
        return
    parts = [] if args.output else [_digest(study) for study in studies.values()]
    if len(markets) > 1:
        parts.append(_pooled(studies, as_planned=not (args.order or args.bins)))
    if parts:
        print(printable("\n\n".join(parts)))
    if not args.output:
        _tell("\nAdd -o report.html for the figures and the evidence, or --json for every number.")


def _digest(study: "lobcore.Study") -> str:
    from lobcore.evidence.judge.claims import CLAIMS, CONTROL  # noqa: PLC0415, so that help is quick
    from lobcore.evidence.judge.weighing import sighting  # noqa: PLC0415, so that help is quick
    from lobcore.evidence.measure.drift import drift_in_words, drift_of  # noqa: PLC0415, likewise
    from lobcore.evidence.measure.instant import in_words, instant_of  # noqa: PLC0415, likewise

    facts, dar = study.summary, study.dar
    lines = [
        f"{facts.name} ({facts.origin}): {facts.trades:,} market orders, "
        f"{facts.buys:,} of them buys{' by inferred signs' * (facts.signs == 'inferred')}",
        f"DAR({dar.order}): chi {dar.chi:.4f}, mean squared error {dar.mse:.4f}, "
        f"bound {dar.bound:.4f}",
    ]
    verdicts = lobcore.weigh_claims({facts.name: study})
    for key, verdict in verdicts.items():
        source = "Control, should not be seen" if key == CONTROL else verdict.source
        for interval in verdict.intervals:
            lines += [
                f"  {source}: {verdict.claim}",
                f"      {sighting(interval, CLAIMS[key].span)}",
            ]
    untested = sum(not verdict.intervals for verdict in verdicts.values())
    lines += [
        f"  This market alone cannot test the other {untested} claims.",
        "  Our own measure: The share of the drift after a trade that is cancelled",
        f"      {drift_in_words(drift_of(study))}",
        "  Our own result: Seen from a random instant, an expected order moves the price less",
        f"      {in_words(instant_of(study))}",
    ]
    return "\n".join(lines)


def _pooled(studies: dict[str, "lobcore.Study"], as_planned: bool) -> str:
    from lobcore.evidence.replication import interval_in_words  # noqa: PLC0415, for quick help

    simulated = all(study.summary.origin == "simulated" for study in studies.values())
    markets = "simulated markets" if simulated else "markets"
    lines = [f"The book's seven predictions, pooled over these {markets} with 95% intervals"]
    if not as_planned:
        lines.append("  This is not the book's own test, which has no --order and no --bins.")
    for row in lobcore.replicate(studies).itertuples():
        lines += [f"  {row.Index}. {row.claim}", f"      {row.outcome}: {interval_in_words(row)}"]
        if row.reason:
            lines.append(f"      {row.reason}")
    return "\n".join(lines)


_COMMANDS = dict(
    book=_book,
    data=_data,
    simulate=_simulate,
    trades=_trades,
    study=_study,
    mystery=_mystery,
    mark=_mark,
)
