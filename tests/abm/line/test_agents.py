"""The Mesa model as a Mesa user meets it."""

import mesa
import numpy as np
import pytest

import wingfront
from abm import Mosquito, MosquitoModel, Swarm
from wingfront import InputError


@pytest.fixture(scope="module")
def field():
    return wingfront.load("aedes-frontier").replace(duration=2)


def test_both_engines_are_mesa_models_with_a_data_collector(engine, field):
    model = engine(field)
    result = model.run()
    table = model.datacollector.get_model_vars_dataframe()
    assert isinstance(model, mesa.Model)
    assert table.right.tolist() == result.fronts.right.tolist()
    assert table.time.iloc[-1] == model.clock == 2


def test_there_is_one_agent_for_each_winged_mosquito(field):
    model = MosquitoModel(field)
    for _ in range(10):
        model.step()
        assert len(model.agents) == round(model.totals[0] * model.size)
    assert all(type(agent) is Mosquito and model.left <= agent.x <= model.right for agent in model.agents)
    assert len({agent.unique_id for agent in model.agents}) == len(model.agents)


def test_positions_are_recorded_only_on_request(field):
    plain, watched = MosquitoModel(field, times=[]), MosquitoModel(field, times=[], positions=True)
    assert plain.run().statistics == watched.run().statistics
    assert not plain.datacollector.agent_reporters
    table = watched.datacollector.get_agent_vars_dataframe()
    assert sorted(table.loc[1].x) == sorted(watched.positions(0))


def test_a_subclass_can_reverse_the_wind(field):
    class Contrary(Mosquito):
        def drift(self):
            return -super().drift()

    contrary = MosquitoModel(field, agent=Contrary).run()
    assert contrary.totals.equals(MosquitoModel(field.replace(wind=-0.05)).run().totals)


def test_a_subclass_sees_every_birth_and_death(lab):
    born, dead = [], []

    class Counted(Mosquito):
        def lay(self, species):
            born.append(self.model.clock)
            super().lay(species)

        def die(self):
            dead.append(self.unique_id)
            super().die()

    scenario = lab.declare([({"u": 3}, "u"), ({"u": -1}, "2 * u")], size=25)
    (model,) = lab.finished(MosquitoModel, scenario, 1, agent=Counted)
    assert len(model.agents) == 100 + len(born) - len(dead)
    assert model.events == len(born) / 3 + len(dead)
    assert len(set(born)) > 50


def test_a_subclass_can_die_of_its_own_rule(lab):
    class Mayfly(Mosquito):
        def step(self):
            super().step()
            if self.model.clock > 0.5:
                self.die()

    result = MosquitoModel(lab.declare(size=10), agent=Mayfly).run()
    assert result.endings.time.iloc[0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("place", [-1.0, 9.0, np.nan])
def test_an_agent_that_leaves_the_habitat_by_itself_is_named(lab, place):
    class Stray(Mosquito):
        def step(self):
            self.x = place

    with pytest.raises(InputError, match=r"Stray .* outside the habitat"):
        MosquitoModel(lab.declare(size=10), agent=Stray).run()


def test_a_subclass_of_the_swarm_sees_every_step(field):
    class Watched(Swarm):
        seen = 0

        def step(self):
            super().step()
            self.seen += 1

    model = Watched(field)
    assert len(model.run().fronts) == model.seen + 1
