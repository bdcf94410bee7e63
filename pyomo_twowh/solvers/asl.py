"""A solver program that reads NL files. Importing this module loads every Pyomo plug-in, which is slow."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401, for the NL writer and the reader of solutions
from pyomo.common.errors import ApplicationError
from pyomo.solvers.plugins.solvers.ASL import ASL

_LIBRARY_PATH = {"win32": "PATH", "darwin": "DYLD_LIBRARY_PATH"}.get(sys.platform, "LD_LIBRARY_PATH")


# A program that outlasts its time limit by the first of these gets Ctrl-C, on which Bonmin writes its best point.
# After the second it is killed.
_GRACE, _TO_WRITE = 1.0, 3.0
_LAST_LINES = 4  # of the log of a program that leaves no solution, which say why


class AslProgram(ASL):
    """The program at `path`. It alone is told to seek shared libraries in `libraries` too."""

    def __init__(self, name: str, path: str, libraries: str | None) -> None:
        super().__init__(executable=path)
        self.options.solver, self._libraries = name, libraries
        self.label = name

    def available(self, exception_flag: bool = True) -> bool:
        """Pyomo would try the program without its libraries, and not say why it failed."""
        return True

    def create_command_line(self, executable: str, problem_files: Any) -> Any:
        command = super().create_command_line(executable, problem_files)
        if self._libraries:
            folders = filter(None, [self._libraries, command.env.get(_LIBRARY_PATH)])
            command.env[_LIBRARY_PATH] = os.pathsep.join(folders)
        if "option_file_name" not in self.options and any(Path().glob("*.opt")):
            command.cwd = Path(problem_files[0]).parent  # An options file in the working folder is for other models.
        return command

    def _execute_command(self, command: Any) -> list[Any]:
        """Pyomo would kill a late program at once, and lose its plan."""
        started, log = time.monotonic(), ""
        piped: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(
            command.cmd, env=command.env, cwd=command.cwd, text=True, errors="replace", **piped
        ) as program:
            try:
                log = self._log_of(program)
            finally:
                program.kill()
        if self._tee:
            print(log, end="")
        if program.returncode or not Path(self._soln_file).exists():
            raise ApplicationError(" ".join(log.strip().splitlines()[-_LAST_LINES:]) or f"status {program.returncode}")
        self._last_solve_time = time.monotonic() - started
        return [program.returncode, log]

    def _log_of(self, program: "subprocess.Popen[str]") -> str:
        with suppress(subprocess.TimeoutExpired):
            return program.communicate(timeout=self._timelimit and self._timelimit + _GRACE)[0]
        if sys.platform != "win32":  # There Ctrl-C would reach this process too.
            program.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            log = program.communicate(timeout=_TO_WRITE)[0]
            if program.returncode == 0:
                return log
        raise TimeoutError
