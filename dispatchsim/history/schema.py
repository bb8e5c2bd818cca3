"""The tables and views. A change here needs a migration, a new `REVISION` and a new db/schema.sql."""

import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    String,
    Table,
    Text,
    TypeDecorator,
)
from sqlalchemy.schema import CreateIndex, CreateTable

REVISION_PREFIX = "dispatchsim_"
REVISION = "dispatchsim_0001"


class JsonText(TypeDecorator[Any]):
    """JSON held as text, because PostgreSQL's own JSON types cannot be both grouped by and kept as written."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str:
        return json.dumps(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class UtcTime(TypeDecorator[datetime]):
    """SQLite keeps no zone, so every time is stored in UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _key(name: str, *parent: str) -> Column[int]:
    references = (ForeignKey(column, ondelete="CASCADE") for column in parent)
    return Column(name, Integer, *references, primary_key=True, autoincrement=False)


def _of_a_period() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(["run_id", "period"], ["periods.run_id", "periods.period"], ondelete="CASCADE")


metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(referred_table_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_unique",
    }
)

alembic_version = Table(
    "alembic_version",
    metadata,
    Column("version_num", String(32)),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)

scenarios = Table(
    "scenarios",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    *_required(Text, "name", "document"),
    *_required(LargeBinary, "arrays"),
    sqlite_autoincrement=True,
)

units = Table(
    "units",
    metadata,
    _key("scenario_id", "scenarios.id"),
    _key("unit_number"),
    *_required(Text, "name"),
    *_required(Double, "p_min", "p_max"),
    *_optional(Double, "ramp_up", "ramp_down"),
    sqlite_with_rowid=False,
)

studies = Table(
    "studies",
    metadata,
    Column("id", Integer, primary_key=True),
    *_required(Text, "kind", "scenario", "status"),
    *_required(UtcTime, "created_at"),
    *_required(JsonText, "definition"),
    *_required(Text, "version"),
    Column("scenario_id", Integer, ForeignKey("scenarios.id"), nullable=False),
    *_required(JsonText, "scenario_notices"),
    *_optional(BigInteger, "writer"),
    info={"noun": "study"},
    sqlite_autoincrement=True,
)

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    *_required(Text, "scenario", "optimizer", "optimizer_name"),
    *_required(BigInteger, "seed"),
    *_required(Text, "status"),
    *_required(Boolean, "feasible"),
    *_required(Integer, "periods", "periods_done"),
    *_required(Double, "step_minutes"),
    *_optional(Double, "total_cost", "lower_bound", "gap"),
    *_optional(Double, "demand_mwh", "loss_mwh", "unserved_mwh", "surplus_mwh", "curtailed_mwh", "emission"),
    *_required(Text, "objective"),
    *_optional(Double, "objective_value", "excess"),
    *_optional(BigInteger, "evaluations"),
    *_optional(Double, "solve_seconds"),
    *_required(JsonText, "ignored", "optimizer_settings"),
    *_required(Text, "look_ahead"),
    *_optional(Integer, "replan_every"),
    *_required(Double, "plan_effort"),
    *_optional(Double, "emission_price"),
    *_required(Boolean, "prove"),
    *_required(UtcTime, "created_at"),
    *_required(Text, "version"),
    *_required(JsonText, "notices"),
    *_optional(Text, "error"),
    Column("study_id", Integer, ForeignKey("studies.id")),
    *_optional(Integer, "trial"),
    Column("scenario_id", Integer, ForeignKey("scenarios.id"), nullable=False),
    *_required(JsonText, "scenario_notices"),
    *_optional(BigInteger, "writer"),
    Index("runs_by_scenario", "scenario"),
    Index("runs_by_scenario_id", "scenario_id", "total_cost"),
    Index("runs_by_status", "status"),
    Index("runs_by_trial", "study_id", "trial", unique=True),
    info={"noun": "run"},
    sqlite_autoincrement=True,
)

tags = Table(
    "tags",
    metadata,
    _key("run_id", "runs.id"),
    Column("tag", Text, primary_key=True),
    Index("tags_by_tag", "tag"),
    sqlite_with_rowid=False,
)

periods = Table(
    "periods",
    metadata,
    _key("run_id", "runs.id"),
    _key("period"),
    *_optional(Text, "start"),
    *_optional(Double, "demand_mw", "loss_mw", "unserved_mw", "surplus_mw", "cost", "price", "lower_bound"),
    *_optional(Double, "emission", "objective_value", "optimum", "curtailed_mw", "reserve_mw"),
    *_required(Boolean, "feasible"),
    *_optional(BigInteger, "evaluations"),
    *_optional(Double, "solve_seconds"),
    *_optional(Integer, "planned_in"),
    *_optional(Text, "note"),
    sqlite_with_rowid=False,
)

outputs = Table(
    "outputs",
    metadata,
    _key("run_id"),
    _key("period"),
    _key("unit_number"),
    *_required(Double, "output_mw", "cost"),
    *_optional(Double, "emission"),
    *_optional(Text, "state"),
    _of_a_period(),
    sqlite_with_rowid=False,
)

events = Table(
    "events",
    metadata,
    _key("run_id"),
    _key("period"),
    _key("position"),
    *_required(Text, "unit", "kind"),
    _of_a_period(),
    sqlite_with_rowid=False,
)

convergence = Table(
    "convergence", metadata, _key("run_id"), _key("period"), *_required(LargeBinary, "best"), _of_a_period()
)

VIEWS = {
    "unit_outputs": """
        SELECT outputs.run_id, outputs.period, units.name AS unit,
               outputs.output_mw, outputs.cost, outputs.emission, outputs.state
        FROM runs
        JOIN outputs ON outputs.run_id = runs.id
        JOIN units ON units.scenario_id = runs.scenario_id AND units.unit_number = outputs.unit_number""",
    "unit_totals": """
        SELECT runs.id AS run_id, runs.scenario, runs.optimizer, runs.seed, runs.feasible, units.name AS unit,
               sum(outputs.output_mw) * runs.step_minutes / 60 AS energy_mwh,
               min(outputs.output_mw) AS min_mw, max(outputs.output_mw) AS max_mw,
               sum(outputs.cost) AS cost, sum(outputs.emission) AS emission
        FROM runs
        JOIN outputs ON outputs.run_id = runs.id
        JOIN units ON units.scenario_id = runs.scenario_id AND units.unit_number = outputs.unit_number
        WHERE runs.status = 'completed'
        GROUP BY runs.id, units.name""",
    "binding_ramps": """
        SELECT run_id, period, unit, state, output_mw
        FROM unit_outputs
        WHERE state IN ('ramp_up', 'ramp_down')""",
    "cheapest_runs": """
        SELECT id AS run_id, scenario, scenario_id, optimizer, seed, total_cost
        FROM (
            SELECT id, scenario, scenario_id, optimizer, seed, total_cost,
                   row_number() OVER (PARTITION BY scenario_id ORDER BY total_cost, id) AS place
            FROM runs
            WHERE feasible
        ) AS ranked
        WHERE place = 1""",
}


def statements(dialect: Dialect) -> list[str]:
    """The SQL that makes an empty history."""
    definitions: list[Any] = [
        definition
        for table in metadata.sorted_tables
        for definition in [CreateTable(table), *map(CreateIndex, sorted(table.indexes, key=lambda i: str(i.name)))]
    ]
    return [
        *(str(definition.compile(dialect=dialect)).strip() for definition in definitions),
        *(f"CREATE VIEW {name} AS" + query.replace("\n    ", "\n") for name, query in VIEWS.items()),
        f"INSERT INTO alembic_version VALUES ('{REVISION}')",
    ]
