"""Mistakes on the command line, told in the words that were typed."""

from pathlib import Path

from cyclopts.exceptions import CycloptsError, MissingArgumentError, UnknownCommandError, UnusedCliTokensError

from veduta.core.errors import VedutaError


def usage_message(error: CycloptsError) -> str:
    """The message for a command line that cannot be parsed, with where to find help."""
    cause, words = str(error), error.unused_tokens or [""]
    if isinstance(error, UnknownCommandError) and Path(words[0]).suffix:
        cause = f'A command comes before the file, as in: veduta view "{words[0]}"'
    elif isinstance(error, UnusedCliTokensError):
        cause = f'Did not expect "{" ".join(words)}"'
    elif isinstance(error, MissingArgumentError) and error.argument is not None and error.keyword is None:
        field = error.argument.field_info
        cause = f"{field.name.upper() if field.is_positional else ' or '.join(error.argument.names)} is missing"
    stop = "" if cause.endswith((".", "?")) else "."
    return f"{cause}{stop} See {' '.join(['veduta', *(error.command_chain or ())])} --help"


def input_message(error: VedutaError, arguments: list[str]) -> str:
    """An error's message. A setting that came from an option is named as that option, such as --pixel-error."""
    from veduta.core.checked import SettingError  # which loads numpy

    if isinstance(error, SettingError):
        option = f"--{error.key.replace('_', '-')}"
        if option in (each.partition("=")[0] for each in arguments):
            return f"{option}: {error.cause}"
    return str(error)
