"""Optuna 4 renamed the backend of a journal file."""

try:
    from optuna.storages.journal import JournalFileBackend
except ImportError:
    from optuna.storages import JournalFileStorage as JournalFileBackend

__all__ = ["JournalFileBackend"]
