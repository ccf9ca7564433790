"""densfc reads and writes local files only. A URL taken for a path would make a folder named like `s3:`."""

import re

from densfc_cli.core.errors import InputError

# One letter is a Windows drive. One slash is enough, as in dbfs:/ and in whatever has been through a Path.
_SCHEME = re.compile(r"(?:\w+::)*(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+):/")


def refuse_url_to_read(name: str) -> None:
    _refuse_url(name, "Download it first, and name the copy.")


def refuse_url_to_write(name: str) -> None:
    _refuse_url(name, "Write to a local path, and upload from there.")


def _refuse_url(name: str, fix: str) -> None:
    url = _SCHEME.match(name)
    if url is None:
        return
    if url["scheme"].lower() == "file":
        fix = "Give its plain path, without file://."
    raise InputError(f"{name} is a URL, and densfc reads and writes only local files.\n{fix}")
