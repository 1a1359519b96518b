"""Finds the local stack's Valkey server, or fetches it. As a program, it prints the server's path."""

import asyncio
import fcntl
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

# Our data folders are in this version's format, which older Valkeys and Redis cannot read.
VERSION = 9
SERVER = "valkey-server"
DOWNLOAD_SECONDS = 180


class NoServerError(Exception):
    """The message is one line for the user."""


def find_server() -> Path:
    """The first that is new enough on the PATH, or else conda-forge's build in the user's cache."""
    for folder in os.get_exec_path():
        if Path(folder).is_absolute() and _is_usable(Path(folder, SERVER)):
            return Path(folder, SERVER)
    try:
        prefix = _cache() / f"valkey-{VERSION}-{sys.platform}-{platform.machine()}"
        server = prefix / "bin" / SERVER
        if not _is_usable(server):
            _fetch_once(prefix)
    except Exception as error:  # rattler's errors have no common class
        cause = " ".join(str(error).split())
        raise NoServerError(
            f"found no {SERVER} {VERSION} or later on the PATH, and could not fetch conda-forge's ({cause}). "
            f"Install one (`brew install valkey`, `conda install -c conda-forge {SERVER}` or your system's "
            "package), or set CVA_REDIS_URL to a server of your own"
        ) from None
    return server


def _cache() -> Path:
    given = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (given if given.is_absolute() else Path.home() / ".cache") / "cva"


def _is_usable(server: Path) -> bool:
    try:
        said = subprocess.run([server, "--version"], stdin=subprocess.DEVNULL, capture_output=True).stdout
    except OSError:
        return False
    version = re.match(rb"Valkey server v=(\d+)\.", said)
    return version is not None and int(version[1]) >= VERSION


def _fetch_once(prefix: Path) -> None:
    """One process fetches at a time, and `prefix` appears whole or not at all."""
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if _is_usable(prefix / "bin" / SERVER):
            return
        print(f"Fetching Valkey from conda-forge into {prefix}, on first use only...", file=sys.stderr)
        scratch = prefix.with_suffix(".partial")
        for leftover in (scratch, prefix):
            shutil.rmtree(leftover, ignore_errors=True)
        try:
            asyncio.run(_install(scratch, prefix))
            if not _is_usable(scratch / "prefix" / "bin" / SERVER):
                raise OSError(f"it does not run from {prefix.parent}")
            (scratch / "prefix").rename(prefix)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


async def _install(scratch: Path, final_prefix: Path) -> None:
    # Slow to import, and needed once.
    from rattler import Client, Gateway, VirtualPackage, install, solve
    from rattler.networking.middleware import RetryMiddleware

    # It heeds HTTPS_PROXY and SSL_CERT_FILE, and checks each package against the channel's hash.
    client = Client([RetryMiddleware(2)], timeout=DOWNLOAD_SECONDS)
    packages = await solve(
        ["conda-forge"],
        [f"{SERVER} {VERSION}.*"],
        gateway=Gateway(cache_dir=scratch / "index", client=client),
        virtual_packages=VirtualPackage.detect(cache_dir=scratch / "system"),
    )
    await install(
        packages,
        scratch / "prefix",
        alternative_target_prefix=final_prefix,
        cache_dir=scratch / "packages",
        client=client,
        show_progress=False,
    )


if __name__ == "__main__":
    try:
        print(find_server())
    except NoServerError as error:
        sys.exit(str(error))
