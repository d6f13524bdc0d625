import pytest
from optuna import create_study
from optuna.distributions import FloatDistribution, IntDistribution
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from optuna_roi import ROISampler, get_optima, get_regions
from studies import params_of

integration = pytest.importorskip("optuna_integration")


@pytest.mark.filterwarnings("ignore:`optuna.terminator` module")  # From OptunaSearchCV itself.
def test_optuna_search_cv_in_a_pipeline_and_in_its_clone():
    search = integration.OptunaSearchCV(
        make_pipeline(PCA(), SVC()),
        {
            "pca__n_components": IntDistribution(1, 13),
            "svc__C": FloatDistribution(1e-4, 1e3, log=True),
            "svc__gamma": FloatDistribution(1e-5, 1e2, log=True),
        },
        study=create_study(direction="maximize", sampler=ROISampler(seed=0)),
        n_trials=25,
        cv=2,
    )
    pipeline = make_pipeline(StandardScaler(), search)
    twin = clone(pipeline)
    features, labels = load_wine(return_X_y=True)

    assert pipeline.fit(features, labels).score(features, labels) > 0.9
    assert get_regions(search.study_)
    assert get_optima(search.study_)[0].value == search.best_score_
    assert params_of(twin.fit(features, labels)[-1].study_) == params_of(search.study_)
