"""Run TeX on a report."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from q1sym.base.errors import InputError

COMPILERS: Sequence[Sequence[str]] = (
    ("latexmk", "-norc", "-pdf", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"),
    ("tectonic", "--untrusted"),
)
_CONFINED = {"openin_any": "p", "openout_any": "p", "shell_escape": "f"}
"""TeX's own settings, by which it opens no file above its folder and starts no program."""


def installed_compiler() -> Sequence[str] | None:
    """The command of the first compiler that is installed."""
    return next((command for command in COMPILERS if shutil.which(command[0])), None)


def compile_report(command: Sequence[str], folder: Path) -> bytes:
    """The PDF of the folder's report.tex. If this is interrupted, TeX ends too."""
    with subprocess.Popen(
        [*command, "report.tex"],
        cwd=folder,
        env={**os.environ, **_CONFINED},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as compiler:
        try:
            log, _ = compiler.communicate()
        except BaseException:
            _end_with_children(compiler)
            raise
    if compiler.returncode or not (folder / "report.pdf").exists():
        errors = (
            line for line in log.decode(errors="replace").splitlines() if line.startswith(("!", "error"))
        )
        cause = next(errors, f"status {compiler.returncode}")
        raise InputError(
            f"{command[0]} failed ({cause}). Mend the TeX installation, or give --no-pdf or pdf=False."
        )
    return (folder / "report.pdf").read_bytes()


def _end_with_children(compiler: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        compiler.kill()
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(compiler.pid, signal.SIGKILL)
    compiler.wait()
