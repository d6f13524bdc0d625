import numpy as np

from studies import floats, generators_of, run


def test_an_engine_keeps_up_with_the_models_that_narrowed_its_region():
    def bent_valley(trial):
        x = np.array(floats(trial, 5))
        return float((x[0] - 4) ** 2 + 1e6 * ((x[1:] - np.sin(2 * x[0])) ** 2).sum())

    study = run(bent_valley, 380)
    late = zip(study.trials[-70:], generators_of(study)[-70:], strict=True)
    values = [trial.value for trial, name in late if name == "engine"]
    assert len(values) > 5 and np.median(values) < 1000
