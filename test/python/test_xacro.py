"""Xacro files, expanded by the real `xacro` program."""

import json
import os
import shutil
import subprocess

import pytest
from program import mas_gp

ROD = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="rod" params="name parent at">
    <joint name="$(arg prefix)${name}" type="continuous">
      <parent link="${parent}"/><child link="${name}_link"/><origin xyz="${at} 0 0"/>
      <axis xyz="0 -1 0"/><limit effort="150" velocity="100"/>
    </joint>
    <link name="${name}_link"><inertial>
      <origin xyz="${length / 2} 0 0"/><mass value="1"/>
      <inertia ixx="1e-4" iyy="${length ** 2 / 12}" izz="${length ** 2 / 12}"
               ixy="0" ixz="0" iyz="0"/>
    </inertial></link>
  </xacro:macro>
</robot>"""

ARM = """<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="prefix" default=""/>
  <xacro:property name="length" value="$(arg length)"/>
  <xacro:include filename="parts/rod.xacro"/>
  <link name="base"/><link name="tip"/>
  <xacro:rod name="shoulder" parent="base" at="0"/>
  <xacro:rod name="elbow" parent="shoulder_link" at="${length}"/>
  <joint name="end" type="fixed">
    <parent link="elbow_link"/><child link="tip"/><origin xyz="${length} 0 0"/>
  </joint>
</robot>"""

SHORT = ["duration=0.1", "plant.start=reference"]


@pytest.fixture
def arm(tmp_path):
    folder = tmp_path / "my arm"
    (folder / "parts").mkdir(parents=True)
    (folder / "parts/rod.xacro").write_text(ROD)
    (folder / "arm.urdf.xacro").write_text(ARM)
    return folder / "arm.urdf.xacro"


def refusal(*overrides, env=None):
    sets = [word for assignment in overrides for word in ("--set", assignment)]
    command = [shutil.which("mas_gp"), "check", "manipulators", *sets]
    done = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.mark.parametrize("name", ["arm.urdf.xacro", "misnamed.urdf"])
def test_each_agent_gets_its_own_arguments_as_plain_text(arm, name):
    prefix = "ü;`id`*"
    overrides = [
        f"plant.urdf={arm.rename(arm.with_name(name))}",
        "plant.xacro_args.length=1",
        f"agents.2.xacro_args.prefix={json.dumps(prefix, ensure_ascii=False)}",
        "agents.3.xacro_args.length=1.25",
    ]
    arms = mas_gp("check", "manipulators", overrides=SHORT + overrides)["arms"][:3]
    assert [each["joints"][1]["name"] for each in arms] == ["elbow", prefix + "elbow", "elbow"]
    assert [each["reach"][1] for each in arms] == pytest.approx([2, 2, 2.5], abs=1e-3)


def test_the_program_runs_once_for_each_set_of_arguments(arm, tmp_path, monkeypatch):
    log, wrapper = tmp_path / "calls", tmp_path / "xacro"
    wrapper.write_text(f'#!/bin/sh\necho "$2" >> "{log}"\nexec "{shutil.which("xacro")}" "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    files = [f"plant.urdf={arm}", f"plant.true_urdf={arm}"]
    lengths = ["plant.xacro_args.length=1", "agents.4.xacro_args.length=1.1"]
    mas_gp("check", "manipulators", overrides=SHORT + files + lengths)
    assert log.read_text().split() == ["length:=1", "length:=1.1"]


def test_an_empty_argument_replaces_the_default_where_xacro_drops_it(arm, tmp_path, monkeypatch):
    """Jazzy's and Humble's xacro, 2.1.1, drops `name:=` from its command line, as this does."""
    wrapper = tmp_path / "xacro"
    drop = 'for a; do shift; case $a in *:=) ;; *) set -- "$@" "$a";; esac; done'
    wrapper.write_text(f'#!/bin/sh\n{drop}\nexec "{shutil.which("xacro")}" "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    arm.write_text(ARM.replace('default=""', 'default="left_"'))
    overrides = [f"plant.urdf={arm}", "plant.xacro_args.length=1", "agents.2.xacro_args.prefix=''"]
    arms = mas_gp("check", "manipulators", overrides=SHORT + overrides)["arms"][:2]
    assert [each["joints"][1]["name"] for each in arms] == ["left_elbow", "elbow"]


def test_a_run_from_init_repeats_from_another_folder(arm, tmp_path, monkeypatch):
    monkeypatch.chdir(arm.parent)
    arguments = ["--xacro-arg", "length=0.4", "--xacro-arg", "prefix:="]
    subprocess.run(["mas_gp", "init", "--urdf", arm.name, *arguments], check=True)
    first = mas_gp("simulate", "arm.yaml", "--out", tmp_path / "run", overrides=["duration=1"])
    monkeypatch.chdir("/")
    assert mas_gp("simulate", tmp_path / "run")["position_error"] == first["position_error"]


def test_the_locale_does_not_matter(arm, monkeypatch):
    arm.write_text(ARM.replace("tip", "spitze_ä"), encoding="utf-8")
    for name, value in [("LC_ALL", "C"), ("PYTHONUTF8", "0"), ("PYTHONCOERCECLOCALE", "0")]:
        monkeypatch.setenv(name, value)
    overrides = [*SHORT, f"plant.urdf={arm}", "plant.xacro_args.length=1"]
    assert mas_gp("check", "manipulators", overrides=overrides)["arms"][0]["tool"] == "spitze_ä"


def test_errors_name_the_key_and_the_cause(arm):
    urdf = f"plant.urdf={arm}"
    undefined = refusal(urdf)
    assert "plant.urdf" in undefined
    assert "Undefined substitution argument length" in undefined
    assert "`xacro` is not on the PATH" in refusal(urdf, env=os.environ | {"PATH": "/nowhere"})
    assert "in xacro's output: line" in refusal(urdf, "plant.xacro_args.length=1e7")
    assert "`name: value`" in refusal(urdf, "plant.xacro_args={'length:': 1}")
    assert "plant.true_urdf" in refusal(f"plant.true_urdf={arm}")
