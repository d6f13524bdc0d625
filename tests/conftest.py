import os

# Our matrices are tiny; BLAS threads would only fight the other test workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# On Python 3.14, Matplotlib cannot load its backend once minionpy has been imported.
import matplotlib.backends.backend_agg  # noqa: F401
import optuna
from hypothesis import settings

optuna.logging.set_verbosity(optuna.logging.ERROR)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
