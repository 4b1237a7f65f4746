import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_WARNINGS = [
    "error::EncodingWarning",
    "ignore:UTF-8 Mode affects:EncodingWarning",  # `regex` asks for the locale's, and opens nothing
    "ignore::EncodingWarning:openpyxl.worksheet._writer",  # it only takes the file's name
    "ignore::EncodingWarning:numba.core.config",  # it reads /proc/cpuinfo, when the cache is cold
    "ignore::EncodingWarning:plotly.validator_cache",  # it reads a JSON file of its own
]
# For xdist's workers and every command that a test starts.
os.environ.setdefault("PYTHONWARNDEFAULTENCODING", "1")
os.environ["PYTHONWARNINGS"] = ",".join(_WARNINGS)


def pytest_configure(config):
    for rule in _WARNINGS:
        config.addinivalue_line("filterwarnings", rule)


settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
