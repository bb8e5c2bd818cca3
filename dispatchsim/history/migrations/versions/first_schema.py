"""The first schema. Frozen: every later change is a migration of its own."""

import sqlalchemy as sa
from alembic import op

revision = "dispatchsim_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "scenarios",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="scenarios_pk"),
        sa.UniqueConstraint("digest", name="scenarios_digest_unique"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "studies",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("scenario", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("scenario_id", sa.Integer, nullable=False),
        sa.Column("scenario_notices", sa.Text, nullable=False),
        sa.Column("writer", sa.BigInteger),
        sa.ForeignKeyConstraint(["scenario_id"], ["scenarios.id"], name="studies_scenarios_fk"),
        sa.PrimaryKeyConstraint("id", name="studies_pk"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "units",
        sa.Column("scenario_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("unit_number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("p_min", sa.Double, nullable=False),
        sa.Column("p_max", sa.Double, nullable=False),
        sa.Column("ramp_up", sa.Double),
        sa.Column("ramp_down", sa.Double),
        sa.ForeignKeyConstraint(["scenario_id"], ["scenarios.id"], name="units_scenarios_fk", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("scenario_id", "unit_number", name="units_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("scenario", sa.Text, nullable=False),
        sa.Column("optimizer", sa.Text, nullable=False),
        sa.Column("optimizer_name", sa.Text, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("feasible", sa.Boolean, nullable=False),
        sa.Column("periods", sa.Integer, nullable=False),
        sa.Column("periods_done", sa.Integer, nullable=False),
        sa.Column("step_minutes", sa.Double, nullable=False),
        sa.Column("total_cost", sa.Double),
        sa.Column("lower_bound", sa.Double),
        sa.Column("gap", sa.Double),
        sa.Column("demand_mwh", sa.Double),
        sa.Column("loss_mwh", sa.Double),
        sa.Column("unserved_mwh", sa.Double),
        sa.Column("surplus_mwh", sa.Double),
        sa.Column("curtailed_mwh", sa.Double),
        sa.Column("emission", sa.Double),
        sa.Column("objective", sa.Text, nullable=False),
        sa.Column("objective_value", sa.Double),
        sa.Column("excess", sa.Double),
        sa.Column("evaluations", sa.BigInteger),
        sa.Column("solve_seconds", sa.Double),
        sa.Column("ignored", sa.Text, nullable=False),
        sa.Column("optimizer_settings", sa.Text, nullable=False),
        sa.Column("look_ahead", sa.Text, nullable=False),
        sa.Column("replan_every", sa.Integer),
        sa.Column("plan_effort", sa.Double, nullable=False),
        sa.Column("emission_price", sa.Double),
        sa.Column("prove", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("notices", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("study_id", sa.Integer),
        sa.Column("trial", sa.Integer),
        sa.Column("scenario_id", sa.Integer, nullable=False),
        sa.Column("scenario_notices", sa.Text, nullable=False),
        sa.Column("writer", sa.BigInteger),
        sa.ForeignKeyConstraint(["scenario_id"], ["scenarios.id"], name="runs_scenarios_fk"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="runs_studies_fk"),
        sa.PrimaryKeyConstraint("id", name="runs_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("runs_by_scenario", "runs", ["scenario"])
    op.create_index("runs_by_scenario_id", "runs", ["scenario_id", "total_cost"])
    op.create_index("runs_by_status", "runs", ["status"])
    op.create_index("runs_by_trial", "runs", ["study_id", "trial"], unique=True)
    op.create_table(
        "periods",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Text),
        sa.Column("demand_mw", sa.Double),
        sa.Column("loss_mw", sa.Double),
        sa.Column("unserved_mw", sa.Double),
        sa.Column("surplus_mw", sa.Double),
        sa.Column("cost", sa.Double),
        sa.Column("price", sa.Double),
        sa.Column("lower_bound", sa.Double),
        sa.Column("emission", sa.Double),
        sa.Column("objective_value", sa.Double),
        sa.Column("optimum", sa.Double),
        sa.Column("curtailed_mw", sa.Double),
        sa.Column("reserve_mw", sa.Double),
        sa.Column("feasible", sa.Boolean, nullable=False),
        sa.Column("evaluations", sa.BigInteger),
        sa.Column("solve_seconds", sa.Double),
        sa.Column("planned_in", sa.Integer),
        sa.Column("note", sa.Text),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="periods_runs_fk", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "period", name="periods_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "tags",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tag", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="tags_runs_fk", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "tag", name="tags_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("tags_by_tag", "tags", ["tag"])
    op.create_table(
        "convergence",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("best", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id", "period"],
            ["periods.run_id", "periods.period"],
            name="convergence_periods_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("run_id", "period", name="convergence_pk"),
    )
    op.create_table(
        "events",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id", "period"], ["periods.run_id", "periods.period"], name="events_periods_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "period", "position", name="events_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "outputs",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("unit_number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("output_mw", sa.Double, nullable=False),
        sa.Column("cost", sa.Double, nullable=False),
        sa.Column("emission", sa.Double),
        sa.Column("state", sa.Text),
        sa.ForeignKeyConstraint(
            ["run_id", "period"], ["periods.run_id", "periods.period"], name="outputs_periods_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "period", "unit_number", name="outputs_pk"),
        sqlite_with_rowid=False,
    )
    op.execute(
        """CREATE VIEW unit_outputs AS
        SELECT outputs.run_id, outputs.period, units.name AS unit,
               outputs.output_mw, outputs.cost, outputs.emission, outputs.state
        FROM runs
        JOIN outputs ON outputs.run_id = runs.id
        JOIN units ON units.scenario_id = runs.scenario_id AND units.unit_number = outputs.unit_number"""
    )
    op.execute(
        """CREATE VIEW unit_totals AS
        SELECT runs.id AS run_id, runs.scenario, runs.optimizer, runs.seed, runs.feasible, units.name AS unit,
               sum(outputs.output_mw) * runs.step_minutes / 60 AS energy_mwh,
               min(outputs.output_mw) AS min_mw, max(outputs.output_mw) AS max_mw,
               sum(outputs.cost) AS cost, sum(outputs.emission) AS emission
        FROM runs
        JOIN outputs ON outputs.run_id = runs.id
        JOIN units ON units.scenario_id = runs.scenario_id AND units.unit_number = outputs.unit_number
        WHERE runs.status = 'completed'
        GROUP BY runs.id, units.name"""
    )
    op.execute(
        """CREATE VIEW binding_ramps AS
        SELECT run_id, period, unit, state, output_mw
        FROM unit_outputs
        WHERE state IN ('ramp_up', 'ramp_down')"""
    )
    op.execute(
        """CREATE VIEW cheapest_runs AS
        SELECT id AS run_id, scenario, scenario_id, optimizer, seed, total_cost
        FROM (
            SELECT id, scenario, scenario_id, optimizer, seed, total_cost,
                   row_number() OVER (PARTITION BY scenario_id ORDER BY total_cost, id) AS place
            FROM runs
            WHERE feasible
        ) AS ranked
        WHERE place = 1"""
    )
