//! `init`, `schema`, and the files that a scenario names.

use std::fs;
use std::process::Command;

use crate::support::{number, numbers, run_in};

#[test]
fn init_writes_a_scenario_that_runs_like_the_built_in_one_and_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments);
    let simulate = |scenario| run(&["simulate", scenario, "--set", "duration=1", "--json"]).json();
    run(&["init", "manipulators"]).assert_says(0, &[]);
    assert_eq!(
        simulate("manipulators.yaml")["steady_error"],
        simulate("manipulators")["steady_error"]
    );

    let file = folder.path().join("manipulators.yaml");
    fs::write(&file, "# mine\nrate: fast").unwrap();
    run(&["init", "manipulators"]).assert_says(2, &["exists already", "--out"]);
    assert_eq!(fs::read_to_string(&file).unwrap(), "# mine\nrate: fast");
    run(&["simulate", "manipulators.yaml"]).assert_says(2, &["manipulators.yaml, line 2: rate"]);
    run(&["init", "convoi"]).assert_says(2, &["did you mean convoy?"]);
}

/// A row of joints of these types, each 0.15 m from the last, with no effort or speed limits.
fn bare_arm(kinds: &[&str]) -> String {
    let limbs = kinds.iter().enumerate().map(|(k, kind)| {
        let (next, axis) = (k + 1, ["0 0 1", "0 1 0"][k % 2]);
        let end = if *kind == "prismatic" { 0.1 } else { 2.5 };
        format!(
            "<joint name='j{next}' type='{kind}'><parent link='l{k}'/><child link='l{next}'/>\
             <origin xyz='0 0 0.15'/><axis xyz='{axis}'/><limit lower='-{end}' upper='{end}'/>\
             </joint><link name='l{next}'><inertial><origin xyz='0 0 0.07'/><mass value='0.5'/>\
             <inertia ixx='1e-3' iyy='1e-3' izz='1e-4' ixy='0' ixz='0' iyz='0'/></inertial></link>"
        )
    });
    format!("<robot name='bare'><link name='l0'/>{}</robot>", String::from_iter(limbs))
}

#[test]
fn init_fits_a_scenario_to_arms_of_any_length_and_kind() {
    let slides = ["prismatic", "revolute", "prismatic", "continuous"];
    for kinds in [&["continuous"][..], &["prismatic"], &slides, &["revolute"; 12]] {
        let folder = tempfile::tempdir().unwrap();
        let run = |arguments: &[&str]| run_in(folder.path(), arguments);
        fs::write(folder.path().join("bare.urdf"), bare_arm(kinds)).unwrap();
        run(&["init", "--urdf", "bare.urdf"]).assert_says(0, &[]);
        let text = fs::read_to_string(folder.path().join("bare.yaml")).unwrap();
        assert!(text.contains("lacks effort limits"), "{text}");
        let summary = run(&["simulate", "bare.yaml", "--set", "duration=8", "--json"]).json();
        assert!(number(&summary["position_error"]) < 0.002, "{kinds:?}: {summary}");
        assert_eq!(summary["warnings"], serde_json::json!([]), "{kinds:?}");
    }
}

#[test]
fn init_names_the_urdf_as_seen_from_the_scenario_and_keeps_names_as_text() {
    let root = tempfile::tempdir().unwrap();
    let (before, after) = (root.path().join("before"), root.path().join("after"));
    ["config", "my #1"].iter().for_each(|name| fs::create_dir_all(before.join(name)).unwrap());
    let urdf = bare_arm(&["revolute"; 2]).replace("j1", "a: [b] #c").replace("j2", "null");
    fs::write(before.join("my #1/arm.urdf"), urdf).unwrap();
    run_in(&before, &["init", "--urdf", "my #1/arm.urdf", "--out", "config"]).assert_says(0, &[]);
    fs::rename(&before, &after).unwrap();
    let findings = run_in(root.path(), &["check", "after/config/arm.yaml", "--json"]).json();
    assert_eq!(findings["arms"][0]["joints"][0]["name"], "a: [b] #c");
}

#[test]
fn names_with_hidden_characters_read_back_from_init_an_override_and_a_run() {
    for name in ["a\u{a0}b", "\u{a0}a-\u{a0}", " a\u{202f}b ", "a\u{85}b\u{2028}\u{7f}\u{feff}"] {
        let folder = tempfile::tempdir().unwrap();
        let run = |arguments: &[&str]| run_in(folder.path(), arguments);
        let urdf = bare_arm(&["revolute"]).replace("j1", name).replace("l1", name);
        fs::write(folder.path().join(name), urdf).unwrap();
        run(&["init", "--urdf", name, "--out", "arm.yaml"]).assert_says(0, &[]);
        let again = format!("plant.urdf='{name}'");
        run(&["simulate", "arm.yaml", "--set", &again, "--set", "duration=0.1", "--out", "run"])
            .assert_says(0, &[]);
        let arm = &run(&["check", "run", "--json"]).json()["arms"][0];
        assert_eq!([&arm["joints"][0]["name"], &arm["tool"]], [name; 2]);
    }
}

#[test]
fn init_refuses_at_the_flag_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let arm = bare_arm(&["revolute"; 6]);
    fs::write(folder.path().join("massless.urdf"), arm.replace("'0.5'", "'0'")).unwrap();
    fs::write(folder.path().join("arm.urdf"), arm).unwrap();
    for (arguments, phrases) in [
        ("arm.urdf", &["put --urdf before it"][..]),
        ("--urdf none.urdf", &["--urdf", "does not exist"]),
        ("--urdf massless.urdf", &["--urdf", "no mass"]),
        ("--urdf arm.urdf --joints j1,j9", &["--joints", "no joint `j9`"]),
        ("--urdf arm.urdf --joints j1,j2 --tool l1", &["--tool", "not beyond `j2`"]),
        ("--urdf arm.urdf --space plane", &["--space", "name them in --joints"]),
        ("--urdf arm.urdf --driver ur", &["--driver", "shoulder_pan_joint", "this arm has j1"]),
        ("--urdf arm.urdf --driver franka", &["--driver", "7 revolute joints"]),
        ("--urdf arm.urdf --xacro-arg size", &["NAME=VALUE"]),
        ("--driver ur", &["--urdf"]),
    ] {
        let arguments = Vec::from_iter(std::iter::once("init").chain(arguments.split(' ')));
        run_in(folder.path(), &arguments).assert_says(2, phrases);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn the_schema_has_the_keys_and_admits_no_others() {
    let schema = run_in(tempfile::tempdir().unwrap().path(), &["schema"]).json();
    assert!(schema["properties"]["graph"].is_object());
    assert_eq!(schema["additionalProperties"], false);
}

#[test]
fn a_recorded_run_can_be_repeated_and_warm_starts_another() {
    let folder = tempfile::tempdir().unwrap();
    let simulate =
        |arguments: &[&str]| run_in(folder.path(), &[&["simulate", "--json"], arguments].concat());
    let cold = simulate(&["manipulators", "--set", "duration=2", "--out", "first"]).json();
    assert_eq!(simulate(&["first"]).json()["samples"], cold["samples"]);

    let warm = simulate(&["first", "--set", "learning.dataset=first"]).json();
    let stored = |run: &serde_json::Value| numbers(&run["samples"]).iter().sum::<f64>();
    let kept = numbers(&warm["kept"]).iter().sum::<f64>();
    assert!(kept >= stored(&cold) && kept - stored(&cold) < stored(&cold) / 2.0, "{cold} {warm}");

    fs::write(folder.path().join("empty"), "").unwrap();
    simulate(&["first", "--set", "learning.dataset=empty"]).assert_says(0, &["holds no samples"]);
    simulate(&["empty", "--set", "duration=1"]).assert_says(2, &["empty, line 1", "mas_gp init"]);

    let foreign = simulate(&["toy", "--set", "learning.dataset=first"]);
    foreign.assert_says(2, &["agent1.csv", "another plant"]);
}

#[test]
fn package_names_resolve_through_the_sourced_workspace() {
    let prefix = tempfile::tempdir().unwrap();
    let share = prefix.path().join("share/my_arm");
    fs::create_dir_all(&share).unwrap();
    fs::write(share.join("arm.urdf"), include_str!("../../urdf/two_link.urdf")).unwrap();
    let plan = |urdf: &str| {
        Command::new(env!("CARGO_BIN_EXE_mas_gp"))
            .args(["plan", "--set", &format!("plant.urdf=package://{urdf}")])
            .env("AMENT_PREFIX_PATH", format!("/nowhere:{}", prefix.path().display()))
            .output()
            .unwrap()
    };
    assert!(plan("my_arm/arm.urdf").status.success());
    let init = Command::new(env!("CARGO_BIN_EXE_mas_gp"))
        .args(["init", "--urdf", "package://my_arm/arm.urdf"])
        .env("AMENT_PREFIX_PATH", prefix.path())
        .current_dir(prefix.path())
        .output();
    assert!(init.unwrap().status.success());
    let written = fs::read_to_string(prefix.path().join("arm.yaml")).unwrap();
    assert!(written.contains(r#"urdf: "package://my_arm/arm.urdf""#), "{written}");
    let refusal = String::from_utf8(plan("other/arm.urdf").stderr).unwrap();
    assert!(refusal.contains("plant.urdf") && refusal.contains("AMENT_PREFIX_PATH"), "{refusal}");
}
