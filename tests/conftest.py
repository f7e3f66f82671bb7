import os
import shlex
import shutil
import subprocess
import time

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile("seeded")

pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True)
def utc(monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.delenv("NO_COLOR", raising=False)
    if hasattr(time, "tzset"):
        time.tzset()


@pytest.fixture(scope="session", autouse=True)
def tshark_without_root(tmp_path_factory):
    """From 4.4 on, tshark runs no Lua script for root. In a user namespace it is nobody."""
    tshark, as_nobody = shutil.which("tshark"), ["unshare", "--map-user=65534", "--map-group=65534"]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with pytest.MonkeyPatch.context() as patch:
        if tshark and is_root and shutil.which("unshare") and _works([*as_nobody, "true"]):
            wrapper = tmp_path_factory.mktemp("bin") / "tshark"
            wrapper.write_text(f'#!/bin/sh\nexec {shlex.join([*as_nobody, tshark])} "$@"\n')
            wrapper.chmod(0o755)
            patch.setenv("PATH", str(wrapper.parent), prepend=os.pathsep)
        yield


def _works(command):
    return subprocess.run(command, capture_output=True).returncode == 0


@pytest.fixture
def signal():
    """A signal whose PDI connection has just been established."""
    from support import started

    return started()
