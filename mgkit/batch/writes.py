"""Run in a case's kernel as it starts: log each file that it writes without having read it."""

import json
import os
import sys
from typing import Any

LOG_VARIABLE = "MGKIT_WRITES"


def watch(log: int) -> None:
    seen: set[str] = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "os.rename") or isinstance(arguments[0], int):
            return
        path = os.path.abspath(os.fsdecode(arguments[event == "os.rename"]))  # noqa: PTH100
        if path not in seen:
            seen.add(path)
            if event == "os.rename" or arguments[2] & (os.O_WRONLY | os.O_TRUNC):
                os.write(log, f"{json.dumps(path)}\n".encode())

    sys.addaudithook(hook)


if __name__ == "__main__":
    watch(os.open(os.environ[LOG_VARIABLE], os.O_WRONLY | os.O_APPEND | os.O_CREAT))
