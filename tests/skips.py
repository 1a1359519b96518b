import os

import pytest


def not_tested(what_and_how):
    """For want of a program. The run ends by saying so, and CI must have every program."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what_and_how)
