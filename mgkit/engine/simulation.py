"""`simulate`: many runs of a scenario on a pool of threads."""

from mgkit.base.errors import whole
from mgkit.base.workers import Progress, worker_count
from mgkit.engine.plan import plan_for
from mgkit.engine.result import Result
from mgkit.engine.runs import run_many
from mgkit.scenario.site import Scenario


def simulate(
    scenario: Scenario,
    *,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = None,
) -> Result:
    """Simulate a scenario many times, and keep each run's metrics.

    Parameters
    ----------
    runs
        How many. The first runs of a larger study are those of a smaller one.
    seed
        The same seed gives the same table on any number of workers, and the same storms to
        components of the same name in another scenario.
    workers
        Threads; one for each core by default.
    progress
        Whether to show a bar; by default for long work in a terminal or a notebook. Or a
        function of the runs done and their total; if that raises an exception, the work stops.
    """
    plan = plan_for(scenario, seed)
    metrics, by_load = run_many(plan, 0, whole("runs", runs, 1), worker_count(workers), progress)
    return Result._of(scenario, int(seed), metrics, by_load, plan.loads)
