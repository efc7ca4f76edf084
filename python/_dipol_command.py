"""Hands over to the compiled command. It stands outside the package so that NumPy is not loaded."""

import os
import signal
import sys


def main() -> None:
    # Python ignores these two, and a program that it starts would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    command = os.path.join(os.path.dirname(__file__), "dipol", "lib", "dipol")
    os.execv(command, ["dipol", *sys.argv[1:]])
