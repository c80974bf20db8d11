"""The Typer application behind `foxabm`, with which the other modules register their commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import foxabm
from foxabm.errors import InputError

app = typer.Typer(
    help=(
        "Explore Meacham and Bergstrom's (2016) model of how optimal learners become anxious.\n\n"
        "A fox meets one burrow in each step, and chooses whether to dig. The burrow holds a "
        "rabbit (a reward) or a badger (a cost). The fox must learn whether its world is good or "
        "bad, and a fox that stops digging may never correct a mistaken belief. foxabm simulates "
        "such foxes, and also computes the exact distribution of their beliefs. A scenario is one "
        "set of the model's parameters."
    ),
    epilog=(
        "Start with `foxabm run cues`. For the options and examples of a command, use `foxabm "
        "COMMAND --help`.\n\n"
        "The exit status is 0 on success, 2 for bad input, and 3 if the foxes fail their checks."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class StrictCommand(TyperCommand):
    """A command that refuses two values for one option, where Typer would drop the first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the words of the command line, after looking for an option that is given twice."""
        options: dict[str, Any] = {
            flag: option
            for option in self.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("--")
        }
        given: dict[str, str] = {}
        words = iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if option := options.get(flag):
                typed = flag if option.is_flag else f"{flag} {value if equals else next(words, '')}"
                if given.setdefault(option.name, typed) != typed and not option.multiple:
                    raise InputError(f"Both {given[option.name]} and {typed} are given. Keep one.")
        return super().parse_args(ctx, args)


def examples(*lines: str) -> str:
    """Return the Examples section of a command's help. Its lines are never rewrapped."""
    # In help text, \b marks a paragraph that is to be printed as it is.
    return "\b\nExamples:\n" + "\n".join(f"  foxabm {line}" for line in lines)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"foxabm {foxabm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declare the options that come before any command."""
