import pytest
from small_runs import run_small

from cellfp.coordinator.runtimes import engine
from cellfp.results.checkpoints import Checkpoints


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("cellfp.report.page.write_report", lambda result: None)


@pytest.fixture
def interrupt(monkeypatch):
    """Runs an experiment until its n-th checkpoint fails with an error."""

    def until(count, error, keys, out):
        save, saved = Checkpoints.save, []

        def failing(self, report, revision):
            saved.append(report)
            if len(saved) == count:
                raise error
            save(self, report, revision)

        with monkeypatch.context() as patch:
            patch.setattr(engine.drive, "__defaults__", (0.0,))
            patch.setattr(Checkpoints, "save", failing)
            run_small(keys, out=out)

    return until
