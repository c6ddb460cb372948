"""JSON instances and schedules, the shop file, the Infologic layout, and finding days in folders."""

import gzip
import json
import re
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats import find_instances, read, read_schedule, write_instance, write_schedule
from gcsched.formats.instance_json import instance_from_dict, instance_to_dict
from gcsched.formats.shop import read_shop
from gcsched.model.check import setup_time, violations
from gcsched.views.outputs import write_plan
from tests.support import DATA, ROOT, floor_instance, random_instance

PLANNER = DATA / "planner"
DAY = (PLANNER / "same-day.json").read_text(encoding="utf-8")
SHOP = (PLANNER / "shop.toml").read_text(encoding="utf-8")
INFOLOGIC = (PLANNER / "infologic-layout.txt").read_text()
STATED = {"roll_setup": 45, "roll_adds": True, "pallets": "tight"}

junk = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")

    def saved(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return saved


def refusal(reader, *arguments, **options):
    with pytest.raises(InputError) as caught:
        reader(*arguments, **options)
    return str(caught.value)


@given(seed=st.integers(0, 10**6), name=st.sampled_from(["day.json", "day.JSON.gz"]))
def test_an_instance_survives_writing_and_reading(saved, seed, name):
    day = replace(random_instance(seed), origin="é")
    write_instance(day, path := saved(name, ""))
    assert read(path) == day


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_json_and_shop_files_may_be_saved_in_any_usual_way(saved, encoding, line_end):
    text = json.dumps(json.loads(DAY), indent=1, ensure_ascii=False, sort_keys=True).replace("\n", line_end)
    expected = read(PLANNER / "same-day.json")
    assert read(saved("day.json", text.encode(encoding))) == expected
    shop = saved("other.toml", f"# Atelier fumée\n{SHOP}".replace("\n", line_end).encode(encoding))
    assert read(PLANNER / "jobs.csv", shop=shop) == expected


def test_json_faults_of_type_and_of_meaning_come_together():
    data = json.loads(DAY) | {"capacty": 3}
    data["jobs"][0] |= {"duration": -1, "wieght": 2}
    data["jobs"][1] |= {"id": "L001", "due": float("nan")}
    del data["jobs"][2]["due"]
    data["machines"][0]["breaks"] = [1, 2]
    message = refusal(instance_from_dict, data, "day.json")
    assert message.startswith("day.json")
    for fault in ["'capacity'?", "'weight'?", "not -1", "duplicate job id", "jobs[1].due: nan", "jobs[2].due: is miss"]:
        assert fault in message
    assert "machines[0].breaks[0]" in message


@given(st.integers(0, 100), st.data())
def test_any_value_in_any_place_is_read_or_refused(seed, data):
    document = parent = instance_to_dict(random_instance(seed))
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not parent[key] or not isinstance(parent[key], dict | list) or data.draw(st.integers(0, 4)) == 4:
            break
        parent = parent[key]
    parent[key] = data.draw(junk)
    try:
        day = instance_from_dict(document, "day.json")
    except InputError as error:
        assert str(error).startswith("day.json")
    else:
        assert instance_from_dict(instance_to_dict(day), "again").digest == day.digest


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DAY.replace('"version": 1', '"version": 99, "new": 0'), "upgrade gcsched"),
        (DAY.replace("gcsched-instance", "gcsched-schedule"), "not 'gcsched-instance'"),
        (DAY.replace('"capacity": 2', '"capacity": 2, "capacity": 9'), "'capacity' is given twice"),
        (DAY.replace('"L001"', '"\\ud800"'), "not valid Unicode"),
        (DAY.replace("340.0", "9" * 5000), "digits"),
        (DAY.replace("340.0", "1e300"), "duration must be a number from 0"),
        (DAY[:500], "line 1, column"),
        ('{"machines": [], "jobs": []}', '"format": "gcsched-instance"'),
        ("[" * 40 + "]" * 40, "nested deeper"),
        ("[" * 100_000, "nested deeper"),
        ("[]", "not a list"),
        (gzip.compress(DAY.encode())[:200], "cut short"),
    ],
    ids=range(12),
)
def test_bad_json_is_refused_with_its_cause(saved, content, cause):
    message = refusal(read, saved("bad.json", content))
    assert "bad.json" in message and cause in message


def test_a_day_is_written_in_the_lowest_version_that_holds_it(tmp_path):
    for seed in range(12):
        day = floor_instance(seed)
        write_instance(day, path := tmp_path / "day.json")
        is_plain = day.objective == "jobs" and all(job.machines is None for job in day.jobs)
        assert json.loads(path.read_text())["version"] == (1 if is_plain else 2)
        assert read(path).digest == day.digest


def test_a_stored_schedule_of_version_1_opens_and_is_written_the_same(saved):
    stored = DATA / "formats" / "schedule-v1.json"
    schedule = read_schedule(stored)
    assert (len(schedule.jobs), schedule.config) == (18, "table2-3")
    write_schedule(schedule, path := saved("schedule.json", ""))
    assert json.loads(path.read_bytes()) == json.loads(stored.read_bytes()) | {"version": 4}


def test_another_tool_need_only_write_the_total_and_the_jobs(saved):
    text = '{"total_tardiness": 0, "jobs": [{"id": "j", "machine": "m", "start": 1, "end": 2.5}]}'
    assert read_schedule(saved("bare.json", text)).jobs[0].end == 2.5
    message = refusal(read_schedule, saved("bare.json", text.replace("start", "strat").replace("2.5", "NaN")))
    assert "did you mean 'start'" in message and "jobs[0].end" in message


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        (
            SHOP.replace("speed", "sped").replace("06:25", "6:75").replace("= 2", "= 0"),
            ["'speed'?", "6:75", "capacity"],
        ),
        (SHOP + "capacity = 3\n", ["belongs at the top"]),
        (SHOP.replace('"06:00"', "06:00"), ["line 5", "in quotes"]),
        (SHOP.replace('"06:25", "06:35"', '"06:35", "06:25"'), ["before it starts"]),
        (SHOP + '[columns]\nartcle = "Item"\n[table]\ndecimal = ";"\nencoding = "x"', ["'article'?", "';'", "'x'"]),
        ("version = 99\n" + SHOP, ["upgrade"]),
        ("capacity = 2", ["at least one machine"]),
        ("a = " + "[" * 5000, ["nested deeper"]),
    ],
    ids=range(8),
)
def test_a_bad_shop_file_is_refused_with_all_its_causes(saved, text, causes):
    message = refusal(read_shop, saved("bad.toml", text))
    assert [cause for cause in ["bad.toml", *causes] if cause not in message] == []


@given(
    key=st.sampled_from(["capacity", "available_from", "breaks", "speed", "attribute", "on_change", "id"]),
    value=junk.map(json.dumps) | st.sampled_from(["06:00:00", "2026-03-04", "0001-01-01T00:00:00", "inf", "{a=1}"]),
)
def test_any_value_in_a_shop_file_is_read_or_refused(saved, key, value):
    path = saved("any.toml", SHOP.replace(f"{key} = ", f"{key} = {value} # ", 1))
    try:
        assert len(read_shop(path).machines) == 2
    except InputError as error:
        assert "any.toml" in str(error)


@pytest.mark.parametrize(
    ("starts", "seconds"),
    [
        (['"22:00"', '"00:30"'], [79200, 88200]),
        (['"06:00"', '"22:00"'], [21600, 79200]),
        (["06:00:00", "21900"], [21600, 21900]),
        (["2026-03-04T22:00:00", '"2026-03-05 06:00"'], [79200, 108000]),
    ],
)
def test_machine_starts_lie_in_one_working_day(saved, starts, seconds):
    text = "".join(f"[[machines]]\nid = {k}\navailable_from = {start}\n" for k, start in enumerate(starts))
    assert [machine.available_from for machine in read_shop(saved("starts.toml", text)).machines] == seconds


@given(
    separator=st.sampled_from([", ", ",", ";", " ", "\t"]),
    line_end=st.sampled_from(["\n", " \r\n", "\n\n"]),
    name=st.sampled_from(["mon.txt", "mon.gz", "mon.txt.gz", "mon"]),
)
def test_the_infologic_layout(saved, separator, line_end, name):
    data = INFOLOGIC.replace(", ", separator).replace("\n", line_end).encode()
    path = saved(name, gzip.compress(data) if name.endswith(".gz") else data)
    day = read(path, **STATED)
    assert (day.name, day.origin, day.capacity) == ("mon-tight", "mon", 2)
    assert (day.machines[1].speed, day.machines[0].breaks) == (1.25, ((23100, 23700), (36000, 37800)))
    job = day.jobs[3]
    assert (len(day.jobs), job.order, job.release, job.due, job.duration) == (6, "2", 22000, 22800, 240)


@pytest.mark.parametrize(("roll", "adds", "both"), [(45, True, 61), (45, False, 45), (10, False, 16)])
def test_infologic_setups_add_or_overlap(roll, adds, both):
    day = read(PLANNER / "infologic-layout.txt", roll_setup=roll, roll_adds=adds, pallets="loose")
    first, article, rolled, changed, *_ = day.jobs
    seconds = [setup_time(day, first, job) / 1000 for job in (first, article, rolled, changed)]
    assert (seconds, day.capacity) == ([0, 16, roll, both], 4)


def test_infologic_settings_are_never_guessed_and_may_be_in_the_shop_file(saved):
    path = saved("tue.txt", INFOLOGIC)
    message = refusal(read, path, pallets="loose")
    assert "--roll-setup" in message and "--roll-adds" in message and "--pallets" not in message
    shop = saved("authors.toml", '[infologic]\nroll_setup = 45\nroll_adds = true\npallets = "Tight"')
    assert read(path, shop=shop) == read(path, **STATED)
    assert read(path, shop=shop, pallets="loose").capacity == 4


def test_bad_infologic_lines_are_refused(saved):
    text = INFOLOGIC.replace("c1, 12, 21600000, 22200000", "c1, 12, 21600000").replace("200, 10", "many, 10")
    message = refusal(read, saved("wed.txt", text), **STATED)
    assert "line 6: 7 fields" in message and "no due date" in message and "line 7, pieces" in message
    assert "line 2" in refusal(read, saved("wed.txt", INFOLOGIC.replace("\n2\n", "\n200\n")), **STATED)


def test_a_folder_of_exports_yields_only_its_days(tmp_path):
    folder = shutil.copytree(PLANNER, tmp_path / "exports [new]")
    for name in ("~$jobs.xlsx", ".hidden.csv", "README.txt", "notes.md", "Thumbs.db", "LICENSE"):
        (folder / name).write_text("Nothing to plan here.\n")
    for name in ("plan.json", "plan.csv", "plan.xlsx", "plan.html"):
        write_plan(read(folder / "jobs.csv"), read_schedule(DATA / "formats" / "schedule-v1.json"), folder / name)
    days = [folder / name for name in ("infologic-layout.txt", "jobs.csv", "same-day.json")]
    assert find_instances([folder]) == days
    assert find_instances([f"{tmp_path}/*/*", days[1], folder / "shop.toml"]) == days
    assert "no such file" in refusal(find_instances, [tmp_path / "gone"])
    assert "matches" in refusal(find_instances, [f"{tmp_path}/*.csv"])
    assert "this folder has no" in refusal(find_instances, [tmp_path])


def test_a_table_without_a_shop_says_what_it_needs(tmp_path):
    assert "--shop" in refusal(read, shutil.copy(PLANNER / "jobs.csv", tmp_path))


def test_the_examples_and_limits_of_the_formats_page_hold(saved):
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    columns, shop, rules, day, schedule = re.findall(r"```(?:toml|json)\n(.*?)```", page, re.DOTALL)
    table = saved("page.csv", "Sales order,Truck date,Truck time,pieces,film\nA,2026-03-04,07:00,10,foil")
    assert read(table, shop=saved("page.toml", shop)).jobs[0].duration == 30
    assert read_shop(saved("columns.toml", f'[[machines]]\nid = "A"\n{columns}')).ignores("priority")
    shop += '[[machines]]\nid = "Line 2"\n[[machines]]\nid = "Line 3"\n' + rules
    table = saved("page.csv", "Sales order,Truck date,Truck time,pieces,film,Pack size\nA,2026-03-04,07:00,1,clear,L")
    assert read(table, shop=saved("page.toml", shop)).jobs[0].machines == ("Line 1", "Line 2")
    assert violations(read(saved("page.json", day)), read_schedule(saved("page-plan.json", schedule))) == []
    for name, limit in (("Jobs", limits.MAX_JOBS), ("Machines", limits.MAX_MACHINES)):
        assert f"| {name} | {limit:,} |" in page
    assert f"| {limits.MAX_FILE_BYTES >> 20} MB |" in page
