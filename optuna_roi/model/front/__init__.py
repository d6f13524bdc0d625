"""The surrogates of a study with several objectives."""
