"""The command ``optuna-roi``. It only reads."""
