"""`--learner FILE.py:CLASS`, which is the only way in which a command runs a user's code."""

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
            "Give each of its numbers a default, with foxabm.Parameter."
        ) from error


def _run(path: Path) -> ModuleType:
    """The file as a module, under a name that hides no other. It may import its neighbours."""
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
    kind = item if isinstance(item, type) else type(item)
    return issubclass(kind, Learner) and kind is not Learner


def _file_and_line(path: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path.absolute())]
    return f"{path}, line {lines[-1]}" if lines else str(path)
