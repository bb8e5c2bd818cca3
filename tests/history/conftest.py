import os
import uuid
from contextlib import contextmanager

import pytest
from sqlalchemy import NullPool, create_engine, make_url

import dispatchsim as ds


@contextmanager
def _postgres_schema():
    server = os.environ.get("DISPATCHSIM_TEST_POSTGRES")
    if not server:
        pytest.skip("DISPATCHSIM_TEST_POSTGRES names no server")
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"test_{uuid.uuid4().hex}"
    engine = create_engine(url, poolclass=NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE SCHEMA {name}")
        yield url.update_query_dict({"options": f"-csearch_path={name}"}).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")


@pytest.fixture
def postgres():
    """The URL of an empty schema on the test server."""
    with _postgres_schema() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    return request.getfixturevalue("postgres") if request.param == "postgres" else str(tmp_path / "db" / "runs.sqlite")


@pytest.fixture
def history(location):
    with ds.History(location) as opened:
        yield opened
