import pytest

TOO_SLOW_FOR_CI = ("error_rates.ipynb",)  # the tests hold a quick part of each


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A notebook's cells share one kernel, so they stay on one worker; so do a module's servers."""
    for item in items:
        if item.path.name in TOO_SLOW_FOR_CI:
            item.add_marker(pytest.mark.release)
        fixtures = getattr(getattr(item, "_fixtureinfo", None), "name2fixturedefs", {})
        is_shared = any(found[-1].scope == "module" for found in fixtures.values())
        if item.path.suffix == ".ipynb" or is_shared:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
