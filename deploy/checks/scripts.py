"""The shell scripts pass ShellCheck."""

from harness import DEPLOY, Stage, main, require, run


def check(_: Stage) -> None:
    require("shellcheck")
    files = [path for path in DEPLOY.glob("*/*") if path.is_file()]
    run("shellcheck", *(path for path in files if path.read_bytes().startswith(b"#!/bin/")))


if __name__ == "__main__":
    main(check)
