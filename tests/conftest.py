import pytest
from hypothesis import settings

import iccpy

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def feet():
    return iccpy.load_dataset("soles_of_feet")


@pytest.fixture
def classes():
    return iccpy.load_dataset("solar_protection")


@pytest.fixture
def clinics():
    return iccpy.load_dataset("topical_cream")
