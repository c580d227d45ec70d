"""Write IOH data with the real logger, and read it back with all that is said."""

import warnings

import ioh

import iohllga


def analyzed(folder, problem, solvers, triggers=None, **options):
    """Log a run of each solver to `folder`."""
    triggers = triggers or [ioh.logger.trigger.ON_IMPROVEMENT]
    options = dict(root=str(folder.parent), folder_name=folder.name, algorithm_name="A") | options
    attributes = options.pop("attributes", {})
    logger = ioh.logger.Analyzer(triggers, **options)
    logger.set_experiment_attributes(attributes)
    problem.attach_logger(logger)
    for solver in solvers:
        solver(problem)
        problem.reset()
    problem.detach_logger()
    logger.close()
    return folder


def rls(*seeds, **options):
    return [iohllga.RLS(seed=seed, **options) for seed in seeds]


def loaded(*paths):
    """The results, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = iohllga.load(*paths)
    return results, [str(warning.message) for warning in caught]


def once(said, words):
    """The one warning that has these words."""
    (found,) = (each for each in said if words in each)
    return found
