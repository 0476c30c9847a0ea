"""Who may use the app or the HTTP API: anyone on this machine, and others with a token."""

import ipaddress
import os
import re
import secrets
import socket

from mgkit.base.errors import InputError

TOKEN_VARIABLE = "MGKIT_TOKEN"


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def listening_on(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise InputError(f"Cannot serve on {host}, port {port}: {error.strerror}.") from None


def token_for(host: str) -> str | None:
    """Return the token that a server on this host asks for, and print it if it is a new one."""
    if token := os.environ.get(TOKEN_VARIABLE):
        if not re.fullmatch(r"[A-Za-z][\w-]{15,}", token, re.ASCII):
            raise InputError(
                f"{TOKEN_VARIABLE}: must be a letter and 15 or more letters, digits, - or _."
            )
        return token
    if is_loopback(host):
        return None
    token = f"t{secrets.token_urlsafe(24)}"  # the letter keeps it from reading as a number
    print(f"The token for the address below is {token}", flush=True)
    return token
