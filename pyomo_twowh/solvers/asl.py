"""A solver program that reads NL files. Importing this module loads every Pyomo plug-in, which is slow."""

import os
import sys
from typing import Any

import pyomo.environ  # noqa: F401, for the NL writer and the reader of solutions
from pyomo.solvers.plugins.solvers.ASL import ASL

_LIBRARY_PATH = {"win32": "PATH", "darwin": "DYLD_LIBRARY_PATH"}.get(sys.platform, "LD_LIBRARY_PATH")


class AslProgram(ASL):
    """The program at `path`. It alone is told to seek shared libraries in `libraries` too."""

    def __init__(self, name: str, path: str, libraries: str | None) -> None:
        super().__init__(executable=path)
        self.options.solver, self._libraries = name, libraries

    def available(self, exception_flag: bool = True) -> bool:
        """Pyomo would try the program without its libraries, and not say why it failed."""
        return True

    def create_command_line(self, executable: str, problem_files: Any) -> Any:
        command = super().create_command_line(executable, problem_files)
        if self._libraries:
            folders = filter(None, [self._libraries, command.env.get(_LIBRARY_PATH)])
            command.env[_LIBRARY_PATH] = os.pathsep.join(folders)
        return command
