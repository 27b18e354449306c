"""What all commands share: grouped help, the request, notices, and the way errors end a run."""

import re
import shlex
from itertools import groupby
from typing import Any

import click

from shepgrid.cli.console import notices, print_in_utf8, printable
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.options.request import FIELDS, request_of


class Option(click.Option):
    """An option that is listed under a heading."""

    def __init__(self, *names: Any, heading: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["shepgrid", str(self.name), *args]).encode(errors="replace").decode()
        # click has no options with one or two values, so a curve's `--size N` becomes one row.
        if "--size" in args:
            second = args.index("--size") + 2
            if second <= len(args) and not "".join(args[second : second + 1]).lstrip("-").replace(".", "").isdecimal():
                args = [*args[:second], "1", *args[second:]]
                ctx.meta["one size"] = True
        # Where a value is optional, click takes a negative one for the next flag, unless a space comes first.
        args = [re.sub(r"^--contours=(?=-)", "--contours= ", word) for word in args]
        for index in range(1, len(args)):
            if args[index - 1] == "--contours" and re.match(r"-[\d.]", args[index]):
                args[index] = f" {args[index]}"
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        print_in_utf8()
        if ctx.meta.get("one size"):
            ctx.params["size"] = ctx.params["size"][:1]
        try:
            with notices(ctx.params.pop("quiet"), ctx.params.pop("verbose")):
                request = request_of(ctx.params)
                if "method" in ctx.params and request.running.threads != 1:
                    from shepgrid.core.precompile import compile_ahead

                    compile_ahead(request.fit.method)
                own = {name: value for name, value in ctx.params.items() if name not in FIELDS}
                return ctx.invoke(self.callback, request=request, **own) if self.callback else None
        except ShepgridError as error:
            failure = click.ClickException(printable(str(error)))
            failure.exit_code = 2 if isinstance(error, UsageError) else 1  # type: ignore[misc]
            raise failure from None
        except BrokenPipeError:
            raise  # click ends the run without a word, as `head` expects
        except OSError as error:
            cause = f"{error.filename or 'Standard output'}: {error.strerror or error}"
            raise click.ClickException(
                printable(f"{cause}. Check the path, the permissions and the free space.")
            ) from None
        except MemoryError:
            raise click.ClickException("Out of memory. Use fewer points, or a machine with more memory.") from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, click.Option)]
        for heading, options in groupby(flags, lambda option: getattr(option, "heading", "Running")):
            if records := [record for option in options if (record := option.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)
