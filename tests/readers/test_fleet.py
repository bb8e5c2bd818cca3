import pytest

from dispatchsim import InputError, Unit, load_scenario, simulate

UNITS = (
    Unit("G1", 100, 1200, cost_quadratic=0.007, cost_linear=7, ramp_up=90, zones=[(210, 240.5), (350, 380)]),
    Unit("G2", 50, 200, cost_quadratic=0.0095, cost_linear=8.663),
)
TABLES = [
    "name,p_min,p_max,cost_quadratic,cost_linear,ramp_up,zones\n"
    "G1,100,1200,0.007,7,90,210-240.5|350-380\nG2,50,200,0.0095,8.663,,\n",
    "Table 1. Units\nUnit;P min (MW);P max (MW);c2;c1;UR (MW/h);POZ;Remarks\n"
    "G1;100;1.200;0,007;7;90;210\u2013240,5|350\u2013380;old\nG2;50;200;0,0095;8,663;-;-;\nTotal;150;1.400;;;;;\n",
    "Pmin\tPmax\tQuadratic\tLinear\tRamp up (MW/min)\tProhibited zones\tBus\n"
    "100\t1200\t7e-3\t7\t1.5\t[210, 240.5] [350, 380]\t4\n50\t200\t9.5\u00d710^-3\t8.663\tinf\t\t7\n",
    "name p_min p_max c2 c1 UR zones\nG1 100 1200 0.007 7 90 210-240.5|350-380\nG2 50 200 0.0095 8.663 - -\n",
    "Unit,G1,G2\nPmin,100,50\nPmax,1200,200\nc2,0.007,0.0095\nc1,7,8.663\nUR,90,\nzones,210-240.5;350-380,\n",
    "No,Name,Pmin,Pmax,c2,c1,UR,zones,status\n"
    '1,G1,100,1200,0.007,7,90,"210-240.5,350-380",1\n2,X,1,2,3,4,,,0\n3,G2,50,200,0.0095,8.663,,,1\n',
]


@pytest.mark.parametrize("content", TABLES)
def test_ways_to_write_a_table_of_units(content, write):
    assert load_scenario(write("units.csv", content), demand=300).units == UNITS


@pytest.mark.parametrize("names", [("Base", "Mid", "Peak"), ("1", "2", "Wind"), ("A", "B", "Total Power")])
def test_a_last_unit_is_not_taken_for_a_footer(names, write):
    content = "name,p_min,p_max,cost_linear\n" + "".join(f"{name},0,50,7\n" for name in names)
    assert load_scenario(write("units.csv", content), demand=1).fleet.names == names


def test_a_table_in_kilowatts(write):
    content = "Unit,Pmin (kW),Pmax (kW),cost_linear ($/kWh),cost_quadratic ($/kW^2h)\n1,100,2000,0.25,1e-6\n"
    [unit] = load_scenario(write("units.csv", content), demand=1).units
    assert (unit.p_min, unit.p_max, unit.cost_linear, unit.cost_quadratic) == pytest.approx((0.1, 2, 250, 1))


@pytest.mark.parametrize(
    ("header", "row"), [("a,b,c,e,f", "0.007,7,240,300,0.031"), ("ai ($/h),bi,ci,d,e", "240,7,0.007,300,0.031")]
)
def test_letters_get_a_line_that_works_when_pasted(header, row, write):
    write("units.csv", f"Unit,Pmin,Pmax,{header}\n1,100,500,{row}\n")
    with pytest.raises(InputError, match="papers disagree") as refusal:
        load_scenario("units.csv", demand=300)
    write("s.toml", '[fleet]\nfile = "units.csv"\n' + str(refusal.value).splitlines()[-1])
    curve = {"cost_quadratic": 0.007, "cost_linear": 7, "cost_constant": 240}
    expected = Unit("1", 100, 500, **curve, valve_amplitude=300, valve_frequency=0.031)
    assert load_scenario("s.toml", demand=300).units == (expected,)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,p_min,p_max,cost_linaer\nA,1,2,3\n", "Did you mean 'cost_linear'"),
        ("name,p_min,p_max,cost_linear,heat_rate\nA,1,2,3,4\n", 'heat_rate = "ignore"'),
        ("name,p_min,p_max\nA,1,2\n", "no column gives a cost"),
        ("name,p_min,p_max,cost_linear\nA,1,2,3\nB,5,2,3\n", "line 3: unit 'B': p_min"),
        ("name,p_min,p_max,cost_linear\nA,1,2,NaN\nB,1,2,3\n", "line 2, column 'cost_linear'"),
        ("name,p_min,p_max,cost_linear\nA,1,2,#DIV/0!\nB,1,2,3\n", "line 2, column 'cost_linear'"),
        ("name,p_min,p_max,cost_linear\nA,1,,3\nB,1,2,3\n", "line 2, column 'p_max'"),
        ("name,p_min,p_max,cost_linear\nA,1,2,3\nA,1,2,3\n", "given to 2 units"),
        ("name,p_min,p_max,cost_linear,zones\nA,1,9,3,2-3|4\n", "210-240"),
        ('name,p_min,p_max,cost_linear,zones\nA,1,1900,3,"1,100-1,200"\n', "thousands separators"),
        ("name,Pmin (pu),Pmax (pu),cost_linear\nA,1,2,3\n", "not in MW"),
        ("name,Pmin (kW),Pmax (kW),cost_linear\nA,1,2,3\n", "does not give its unit"),
        ("name,Pmax,capacity,cost_linear\nA,1,2,3\n", "both give p_max"),
        ("hour,demand\n1,5\n2,6\n", "--load"),
        ("name,p_min,p_max,cost_linear\n" + "A,1,2,3\n" * 10_001, "at most 10,000"),
    ],
    ids=lambda value: value[:40],
)
def test_faults_in_a_table_of_units(content, message, write):
    with pytest.raises(InputError, match=message):
        load_scenario(write("units.csv", content), demand=1)


CASE = """function mpc = small
%{
mpc.gen = [1 2 3];
%}
mpc.version = '2';  % it's version 2 [sic]
mpc.bus = [
    1 3 40 0;
    2, 1, 60.5, 0   % no semicolon
];
mpc.bus_name = { 'North % ]'; 'mpc.gen = [' };
mpc.gen = [
    1 0 0 Inf -Inf 1 100 1 80 10 0 0 0 0 0 0 0 0 15 0 0;
    1 0 0 0 0 1 100 0 80 10 0 0 0 0 0 0 0 0 0 0 0;
%   1 0 0 0 0 1 100 1 99 99 0 0 0 0 0 0 0 0 0 0 0;
    2 0 0 0 0 1 100 1 70 ... the rest follows
        0 0 0 0 0 0 0 2 0 0 0 0;
    2 0 0 0 0 1 100 1 5 0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.gencost = [
    2 0 0 3 0.1 5 150 0 0 0;
    2 0 0 4 1 1 1 1 0 0;
    1 0 0 3 10 200 30 400 50 800;
    2 0 0 2 7 1 0 0 0 0;
];
"""


def test_a_matpower_case(write):
    scenario = load_scenario(write("case.txt", CASE))
    assert scenario.units == (
        Unit("G1", 10, 80, cost_quadratic=0.1, cost_linear=5, cost_constant=150, ramp_up=30, ramp_down=30),
        Unit("G3", 0, 70, cost_points=[(0, 100), (30, 400), (70, 1200)], ramp_up=120, ramp_down=120),
        Unit("G4", 0, 5, cost_linear=7, cost_constant=1),
    )
    assert scenario.load.demand.tolist() == [100.5]
    assert "the network" in scenario.notices[0]


def test_a_case_as_the_fleet_of_a_scenario(write):
    write("sub/case.m", CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n")
    write("s.toml", "[fleet]\nfile = 'sub\\case.m'\n[[units]]\nname = 'W'\np_min = 0\np_max = 9\n")
    assert load_scenario("s.toml", demand=50).fleet.names == ("G1", "G3", "G4", "W")
    with pytest.raises(InputError, match=r"case\.m: bus is set by code"):
        load_scenario("s.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100 0 80", "100 1 80", "row 2 .*cubic"),
        ("100 1 5 0", "100 1 0 -5", "row 4 .*dispatchable load"),
        ("mpc.gencost", "mpc.other", "no mpc.gencost"),
        ("0.1 5", "1/10 5", "'1/10'"),
        ("2 0 0 2 7 1 0 0 0 0;\n];", "];", "gencost has 3"),
        ("0 0 0 0;\n];\nmpc.gencost", "0 0 0 0;\n] * 2;\nmpc.gencost", "gen is set by code"),
        ("mpc.version", "mpc.gen(1, PMAX) = 9; mpc.version", "gen is set by code"),
    ],
)
def test_what_a_case_may_not_hold(old, new, message, write):
    with pytest.raises(InputError, match=message):
        load_scenario(write("case.m", CASE.replace(old, new)))


@pytest.mark.parametrize("optimizer", ["lambda", "exact"])
@pytest.mark.parametrize(
    ("file", "units", "cost", "price"),
    [
        ("case9.m", 3, 5216.0266, 24.0442),
        ("case30pwl.m", 6, 5732.8, 44.0),
        ("case24_ieee_rts.m", 33, 61001.2403, 49.6740),
        ("case118.m", 54, 125947.8814, 39.3814),
        ("case_ACTIVSg2000.m", 432, 1201320.7843, 18.4997),
    ],
)
def test_matpowers_own_cases(file, units, cost, price, optimizer, real_files):
    run = simulate(load_scenario(real_files / "fleets" / file), optimizer)
    assert len(run.scenario.units) == units
    assert (run.total_cost, run.ledger.periods["price"][0]) == pytest.approx((cost, price), abs=1e-4)
