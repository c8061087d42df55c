"""What each release offered and stored still works; `record.py` made the files beside this one."""

import gzip
import importlib
import inspect
import io
import json
import pickle
import subprocess
import sys

import pytest

import phcarousel as pc
from phcarousel.moved import MOVED
from tests.released import record
from tests.test_portability import modules_in

pytestmark = pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")

FILES = sorted(record.FOLDER.glob("*.json"))


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def release(request):
    pickled = gzip.decompress(request.param.with_suffix(".pickle.gz").read_bytes())
    return json.loads(request.param.read_text()) | {"pickled": pickled, "name": request.param.stem}


class WithoutScipysCaches(pickle.Unpickler):
    """Loads an old pickle with any SciPy, since the objects of SciPy in it are only caches."""

    def find_class(self, module, name):
        is_cache = module.startswith(("scipy.interpolate", "scipy._lib", "scipy._external"))
        return Discarded if is_cache else super().find_class(module, name)


class Discarded:
    def __init__(self, *arguments):
        pass

    def __setstate__(self, state):
        pass


def loaded_with_this_scipy(pickled):
    try:
        return pickle.loads(pickled)
    except ModuleNotFoundError as error:
        if not error.name.startswith("scipy."):
            raise
        pytest.skip(f"this pickle needs an older SciPy, which has {error.name}")


@pytest.fixture(scope="module")
def fresh():
    return record.examples()


def test_names_arguments_and_flags(release):
    now = record.interface()
    assert set(release["names"]) <= set(now["names"])
    for name, old in release["functions"].items():
        new = now["functions"][name]
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        accepted = {*new["positional"], *new["keywords"]}
        if any(
            p.kind == p.VAR_KEYWORD
            for p in inspect.signature(getattr(pc, name)).parameters.values()
        ):
            accepted |= set(pc.StationOptions.__annotations__)
        assert set(old["keywords"]) <= accepted, name
    for command, flags in release["flags"].items():
        assert set(flags) <= set(now["flags"][command]), command


@pytest.mark.slow
def test_results_keep_their_attributes_and_values(release, fresh):
    for name, attributes in release["attributes"].items():
        thing = fresh[name]
        assert set(attributes) <= set(dir(thing)), name
        if name == "sized plan":
            # Version 0.4.0 installed the items of the earlier half. Its pickle keeps them.
            continue
        slack = 1e-3 if name in ("fit", "cycles") else 1e-7
        if name == "simulation" and release["name"] == "10b684f":
            # A seed keeps its draws only from the second release on.
            slack = 0.1
        assert record.figures(thing) == pytest.approx(release["figures"][name], rel=slack), name


@pytest.mark.slow
def test_pickles_open_whole(release, fresh):
    things = WithoutScipysCaches(io.BytesIO(release["pickled"])).load()
    for name, thing in things.items():
        assert record.figures(thing) == pytest.approx(release["figures"][name], rel=1e-9), name
        assert repr(thing)
        assert record.figures(pickle.loads(pickle.dumps(thing))) == record.figures(thing)
    for name in ("linear", "schur"):
        assert things[name].batch_time(5) == pytest.approx(fresh[name].batch_time(5))
    assert things["reading"].runs()[0].tolist() == record.TIMES.tolist()


def test_pickles_keep_their_notes_and_warnings():
    # Earlier releases have no record of these.
    saved = json.loads((record.FOLDER / "bb67764.json").read_text())["remarks"]
    things = pickle.loads(gzip.decompress((record.FOLDER / "bb67764.pickle.gz").read_bytes()))
    filled = {kind for remarks in saved.values() for kind, value in remarks.items() if value}
    assert filled == set(record.REMARKS)
    for loaded in (things, pickle.loads(pickle.dumps(things))):
        for name, remarks in saved.items():
            found = record.remarks(loaded[name])
            assert {kind: found[kind] for kind in remarks} == remarks, name


@pytest.mark.parametrize("commit", ["418b3e0", "bb67764"])
def test_a_released_layout_file_opens_whole(commit):
    layout = pc.read_layout(record.FOLDER / f"{commit}.layout.csv", 12)
    saved = json.loads((record.FOLDER / f"{commit}.json").read_text())["figures"]["layout"]
    assert record.figures(layout) == saved


def test_saving_an_old_pickle_again_drops_scipys_caches(release):
    saved_again = pickle.dumps(loaded_with_this_scipy(release["pickled"]))
    assert modules_in(release["pickled"])
    assert all(module.startswith("scipy.stats") for module in modules_in(saved_again))


@pytest.mark.slow
def test_a_pickle_opens_before_any_import(release):
    loaded_with_this_scipy(release["pickled"])
    script = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)))"
    printed = subprocess.check_output([sys.executable, "-c", script], input=release["pickled"])
    assert int(printed) == len(release["figures"])


@pytest.mark.parametrize("old", MOVED)
def test_old_module_names_answer(old):
    home = importlib.import_module(f"phcarousel.{MOVED[old][0]}")
    own = [name for name, v in vars(home).items() if getattr(v, "__module__", "") == home.__name__]
    assert getattr(importlib.import_module(f"phcarousel.{old}"), own[0]) is getattr(home, own[0])
