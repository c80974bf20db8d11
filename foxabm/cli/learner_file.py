"""Load a custom learner from a Python file, for the option `--learner FILE.py:CLASS`.

This is the only way in which a command runs a user's code.
"""

import re
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from foxabm.common.text import user_path
from foxabm.errors import InputError
from foxabm.scenario.learner_interface import Learner, require_learner


def read_learner(given: str) -> Learner:
    """Run the file in `given`, which has the form FILE.py:CLASS, and return the named learner.

    If that fails, InputError gives the cause and, where it can, the line of the user's file.
    """
    file, colon, name = given.rpartition(":")
    if not (colon and file and name.isidentifier()):
        raise InputError(f"--learner {given}: write it as FILE.py:CLASS, such as mine.py:Fading.")
    path = user_path(file)
    if not path.is_file():
        raise InputError(f"--learner {given}: there is no file {path}.")
    defined = vars(_run(path))
    learners = [key for key, item in defined.items() if _is_learner(item)]
    if name not in learners:
        fault = f"{name} is not a foxabm.Learner" if name in defined else f"there is no {name}"
        advice = f"It has: {', '.join(learners)}" if learners else "Subclass foxabm.Learner there"
        raise InputError(f"In {path}, {fault}. {advice}.")
    try:
        return require_learner(defined[name])
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{_file_and_line(path, error)}: {name}() raised {type(error).__name__} ({error}). "
            "Give each of its parameters a default, with foxabm.Parameter."
        ) from error


def _run(path: Path) -> ModuleType:
    """Run a Python file, and return it as a module.

    The module's name has a prefix, so that a file called random.py cannot hide a library. The
    file's folder is added to the import path, so that it can import the files beside it.
    """
    module = ModuleType("_learner_" + re.sub(r"\W", "_", path.stem))
    module.__file__ = str(path.absolute())
    sys.modules[module.__name__] = module
    sys.path.append(str(path.absolute().parent))
    source = path.read_bytes()
    try:
        # Standard output is for results, and may have to be one JSON object.
        with redirect_stdout(sys.stderr):
            exec(compile(source, module.__file__, "exec"), vars(module))
    except SyntaxError as error:
        place = f"{error.filename or path}, line {error.lineno or 1}"
        raise InputError(f"{place}: this is not valid Python ({error.msg}).") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{_file_and_line(path, error)}: {type(error).__name__}: {error}. "
            "Correct the file, so that Python can import it."
        ) from error
    return module


def _is_learner(item: object) -> bool:
    """Return whether `item` is a user's subclass of `Learner`, or an instance of one."""
    kind = item if isinstance(item, type) else type(item)
    return issubclass(kind, Learner) and not kind.__module__.startswith("foxabm.")


def _file_and_line(path: Path, error: BaseException) -> str:
    """Return the user's file, with the last of its lines in the error's traceback if any is."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path.absolute())]
    return f"{path}, line {lines[-1]}" if lines else str(path)
