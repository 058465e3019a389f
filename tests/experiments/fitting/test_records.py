from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wingfront
from experiments.fitting import baselines, regions
from experiments.fitting.problem import pose
from experiments.fitting.records import Selection, read_records
from wingfront import Graph, InputError

STATES, COUNTIES = Graph(edges="us-states"), Graph(edges="us-counties")
EXAMPLES = Path(__file__).parents[3] / "examples"
POINTS = """VECTOR,LOCATION_TYPE,POLYGON_ADMIN,Y,X,YEAR,COUNTRY
Aedes albopictus,polygon,2,29.86,-95.4,1987,United States of America
Aedes albopictus,point,-999,29.76,-95.37,1985-1986,United States of America
Aedes albopictus,point,-999,29.76,-95.37,NA,United States of America
Aedes albopictus,polygon,NA,40.07,-89.2,2000,United States of America
Aedes albopictus,point,-999,25.87,-97.5,1988,Mexico
Aedes aegypti,point,-999,29.76,-95.37,1960,United States of America
"""


@pytest.fixture
def first_years(tmp_path):
    def read(content, graph=STATES, species="albopictus", **choices):
        (tmp_path / "records.csv").write_text(content)
        years = read_records(tmp_path / "records.csv", graph, Selection(species, **choices)).years
        return {name: year for name, year in zip(graph.names, years, strict=True) if not np.isnan(year)}

    return read


@pytest.mark.parametrize(
    "content",
    [
        "state,year\nFL,1990\nGA,1993\nFL,1995\nAL,\nHI,1980\n",
        "First reports\n\nState;Date\nFlorida;01.02.1990\nGeorgia;3/4/1993\n",
        "FL,1990\nGA,1993.7\n",
        "fips,first_year\n12086,1990\n12011,1991\n13121,1993\n2020,1980\n",
        "state,year,present\nFL,1989,no\nFL,1990,yes\nGA,1992,0\nGA,1993,3\nAL,1990,\n",
        "geography,time,arbonet_eee_cases,arbonet_wnv_cases,arbonet_wnv_nonhuman_activity\n00,1989-12-31,1,1,1\n"
        "12086,1989-12-31,1,0,NA\n12086,1990-12-31,NA,0,1\n13121,1993-12-31,0,2,0\n09110,1999-12-31,0,1,0\n",
        "id,decimalLatitude,decimalLongitude,eventDate,individualCount\n1,28,-81.5,1990-05-01,\n4,33,276,1993-01-01,2\n",
    ],
    ids=["states", "dates", "bare", "counties", "surveys", "arbonet", "occurrences"],
)
def test_kinds_of_record(first_years, content):
    assert first_years(content) == {"FL": 1990, "GA": 1993}


def test_occurrences_are_chosen_and_placed(first_years):
    assert first_years(POINTS, COUNTIES) == {"48201": 1986}
    assert first_years(POINTS, STATES) == {"IL": 2000, "TX": 1986}
    assert first_years(POINTS, COUNTIES, species="aegypti") == {"48201": 1960}
    assert first_years(POINTS, COUNTIES, where={"location type": "Polygon"}) == {"48201": 1987}
    assert first_years(POINTS, COUNTIES, since=1987.5) == {"48201": 1987}


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        ("state,year\nFL,1990\nFlorda,1991\n", {}, "records.csv, line 3: the graph has no node 'Florda'"),
        ("state,year\nFL,1990\nGA,soon\n", {}, "line 3.*not a year"),
        ("state,a,b\nFL,1990,1991\n", {}, "--column"),
        ("lon,lat,year\n30,-95,1990\n", {}, "line 2.*swapped"),
        ("lon,lat,year\n95,30,1990\n", {}, "every row.*outside the habitat"),
        (POINTS, {"species": "birds"}, "several species"),
        (POINTS, {"country": "Mexiko"}, "Did you mean 'Mexico'"),
        (POINTS, {"graph": Graph(edges=[("a", "b")])}, "bundled map"),
    ],
    ids=range(8),
)
def test_refusals(first_years, content, choices, message):
    with pytest.raises(InputError, match=message):
        first_years(content, **choices)


def test_one_state_is_cut_into_blocks_of_neighbours():
    texas = Graph(edges="us-counties", nodes=[name for name in COUNTIES.names if name.startswith("48")])
    labels, kind = regions.groups(texas, np.arange(len(texas.names)))
    assert (kind, len(set(labels))) == ("block", 20)
    sources, targets = texas.weights.nonzero()
    assert (labels[sources] == labels[targets]).mean() > 0.5


@pytest.mark.parametrize(
    ("example", "vary", "raw", "choices", "derived", "figures"),
    [
        (
            *("albopictus", "D", "aegypti_albopictus.csv", {"where": {"LOCATION_TYPE": "polygon"}}),
            *("albopictus_first_year_county.csv", (1159, 4.08, 3.96, 480, 0.21)),
        ),
        (
            "west-nile-us",
            "d1",
            "arbonet_county.csv.gz",
            {},
            "wnv_first_year_county.csv",
            (3028, 0.71, 0.90, 1166, 0.36),
        ),
    ],
)
def test_the_public_records_give_the_known_baselines(public_data, example, vary, raw, choices, derived, figures):
    scenario = wingfront.load(EXAMPLES / example / "scenario.toml")
    problem = pose(scenario, public_data / raw, vary, **choices)
    np.testing.assert_array_equal(problem.records.years, pose(scenario, public_data / derived, vary).records.years)
    data = problem.distance, problem.years, problem.held_out
    errors = pd.DataFrame(baselines.guesses(*data)).sub(problem.years, axis=0).abs().mean()
    speed = baselines.front_speed(*data)
    # The known figures measure from centres of population, and ours from centres of area.
    assert [len(problem.nodes), speed["speed"]] == pytest.approx([figures[0], figures[3]], rel=0.005)
    found = [errors["median_year"], errors["straight_line"], speed["correlation"]]
    assert found == pytest.approx([figures[1], figures[2], figures[4]], abs=0.006)


@pytest.mark.parametrize(("name", "florida"), [("albopictus", 1986), ("wnv", 2001)])
def test_the_public_state_records_load(public_data, name, florida):
    years = read_records(public_data / f"{name}_first_year_state.csv", STATES, Selection("any")).years
    assert years[STATES.index_of("FL")] == florida
