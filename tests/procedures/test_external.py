import subprocess
import sys

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import mse
from mse.core.errors import RunError
from procedures import External
from tests.processes import POSIX_ONLY, is_alive, wait_for
from tests.support import FITTED, NOISY, observed, only, run, table

# With no noise, the survey's shares and total give the true numbers.
PROGRAM = """
import csv, os, subprocess, sys, time
how = sys.argv[1]
print("working on", how, flush=True)
if how == "crash":
    sys.exit("out of fish")
if how == "hang":
    sleeper = "subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)']).pid"
    pids = [os.getpid(), eval(sleeper)]
    if os.name == "posix":  # and one whose parent has gone
        starter = f"import subprocess, sys; open('pid', 'w').write(str({sleeper}))"
        subprocess.run([sys.executable, "-S", "-c", starter])
        pids.append(open("pid").read())
    with open(sys.argv[2] + ".new", "w") as file:
        print(*pids, file=file)
    os.replace(file.name, sys.argv[2])
    time.sleep(99)
if how == "memory":
    raise MemoryError
if how == "killed":
    os.kill(os.getpid(), 9)
rows = list(csv.DictReader(open("indices.csv")))
with open("estimates.csv", "w") as file:
    file.write("year,ssb,next_ssb,f_msy,ssb0,converged\\n")
    for row in rows[: -1 if how == "short" else None]:
        ssb = "many" if how == "text" else 100 * float(row["value"])
        file.write(f"{row['year']},{ssb},{ssb},0.2,2000,{how != 'stuck'}\\n")
if how == "silent":
    os.remove("estimates.csv")
"""


@pytest.fixture
def external(tmp_path):
    (tmp_path / "fit.py").write_text(PROGRAM, encoding="utf-8")

    def options(how, **further):
        command = [sys.executable, "-S", "fit.py", how, str(tmp_path / "pids")]
        return {
            "model": "external",
            "command": command,
            "attachments": [str(tmp_path / "fit.py")],
            **further,
        }

    return options


def assess(options):
    return mse.Procedure(assessment=options).assessment.assess(observed()[0], mse.Context(year=13))


def test_a_program_manages_the_stock(external):
    results = run(
        only(FITTED, assessment=external("a; $b"), rule={"model": "constant_f", "target": "Fmsy"})
    )
    assert results.estimated_ssb[11] == pytest.approx(
        100 * observed()[0].indices["survey"].values[-1]
    )
    assert_allclose(results.tac[12:], 0.2 * results.estimated_ssb[11:17])


def test_numbers_and_f_give_the_forecast_of_an_assessment_with_ages(tmp_path):
    data, truth = observed()
    tables = {
        "numbers_at_age": truth.numbers,
        "f_at_age": truth.f_at_age["all"],
        "estimates": truth.ssb,
    }
    for name, values in tables.items():
        header = "year,ssb" if name == "estimates" else "year,1,2,3,4,5"
        np.savetxt(
            tmp_path / f"{name}.csv",
            np.c_[data.years, values],
            delimiter=",",
            header=header,
            comments="",
        )
    program = [sys.executable, "-S", "-c", "open('cn.dat')"]
    estimate = assess(
        External(command=program, format="lowestoft", attachments=list(tmp_path.iterdir()))
    )
    assert_allclose(estimate.forecast.numbers[1:], truth.forecast.numbers[1:])
    assert_allclose(estimate.fbar, truth.fbar)
    assert estimate.reference_points.f_spr(0.4) == pytest.approx(truth.reference_points.f_spr(0.4))


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("crash", "ended with status 1\nworking on crash\nout of fish"),
        ("text", r"estimates.csv, line 2: ssb 'many' is not a number.*\nworking on text"),
        ("short", "has no row for 12"),
        ("silent", "estimates.csv: cannot be read"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_output(external, how, message):
    with pytest.raises(RuntimeError, match=message):
        assess(external(how))


def test_a_program_may_say_that_it_did_not_converge(external):
    assert assess(external("stuck")).status == mse.FitStatus.NOT_CONVERGED


def test_a_time_out_ends_the_program_and_what_it_started(external, tmp_path, monkeypatch):
    wait = subprocess.Popen.wait

    def wait_once_started(process, timeout=None):
        """On a busy machine, starting may itself take longer than the limit."""
        wait_for((tmp_path / "pids").exists)
        return wait(process, timeout)

    monkeypatch.setattr(subprocess.Popen, "wait", wait_once_started)
    with pytest.raises(RuntimeError, match=r"took over its time_limit of 0\.1 s"):
        assess(external("hang", time_limit=0.1))
    pids = (tmp_path / "pids").read_text(encoding="utf-8").split()
    assert len(pids) >= 2
    assert not any(is_alive(int(pid)) for pid in pids)


@pytest.mark.parametrize("how", ["memory", pytest.param("killed", marks=POSIX_ONLY)])
def test_a_program_that_lacks_memory_stops_the_run(external, how):
    with pytest.raises(RunError, match="memory"):
        run(only(FITTED, assessment=external(how)))


def test_replay_shows_the_output_and_an_edited_script_is_noticed(external, command, tmp_path):
    keys = table(
        NOISY, only(FITTED, assessment=external("crash", attachments=["fit.py"]), interval=6)
    )
    (tmp_path / "s.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    status, _, errors = command("run s.toml --out r --workers 1")
    assert (status, "ended with status 1" in errors) == (0, True)
    assert "out of fish" in command("replay r")[1]
    (tmp_path / "fit.py").write_text("print('mended')", encoding="utf-8")
    assert "data or code differ" in command("run s.toml --out r --workers 1")[2]
    assert "In the run it failed in another way" in command("replay r")[1]
