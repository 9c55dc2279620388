"""What holds for all Python tests."""

import pytest


def fail_if_skipped(report):
    """A test that cannot run has shown nothing: `scripts/test` installs all that they need."""
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped((yield))
