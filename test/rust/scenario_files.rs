//! `init`, `schema`, and the files that a scenario names.

use std::fs;

use crate::support::{Outcome, Scratch, number, total};

#[test]
fn init_writes_a_scenario_that_runs_like_the_built_in_one_and_never_overwrites() {
    let folder = Scratch::new();
    let simulate = |name| folder.run(&format!("simulate {name} --set duration=1 --json")).json();
    folder.run("init manipulators").assert_says(0, &[]);
    assert_eq!(
        simulate("manipulators.yaml")["steady_error"],
        simulate("manipulators")["steady_error"]
    );

    folder.write("manipulators.yaml", "# mine\nrate: fast");
    folder.run("init manipulators").assert_says(2, &["exists already", "--out"]);
    assert_eq!(folder.read("manipulators.yaml"), "# mine\nrate: fast");
    folder.run("simulate manipulators.yaml").assert_says(2, &["manipulators.yaml, line 2: rate"]);
    folder.run("init convoi").assert_says(2, &["did you mean convoy?"]);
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
        let folder = Scratch::new();
        folder.write("bare.urdf", bare_arm(kinds));
        folder.run("init --urdf bare.urdf").assert_says(0, &[]);
        let text = folder.read("bare.yaml");
        assert!(text.contains("lacks effort limits"), "{text}");
        let summary = folder.run("simulate bare.yaml --set duration=8 --json").json();
        assert!(number(&summary["position_error"]) < 0.002, "{kinds:?}: {summary}");
        assert_eq!(summary["warnings"], serde_json::json!([]), "{kinds:?}");
    }
}

#[test]
fn init_names_the_urdf_as_seen_from_the_scenario_and_keeps_names_as_text() {
    let root = Scratch::new();
    let (before, after) = (root.path("before"), root.path("after"));
    let urdf = bare_arm(&["revolute"; 2]).replace("j1", "a: [b] #c").replace("j2", "null");
    root.write("before/my #1/arm.urdf", urdf);
    fs::create_dir(before.join("config")).unwrap();
    let mut init = root.command("init --urdf 'my #1/arm.urdf' --out config");
    Outcome::of(init.current_dir(&before)).assert_says(0, &[]);
    fs::rename(&before, &after).unwrap();
    let findings = root.run("check after/config/arm.yaml --json").json();
    assert_eq!(findings["arms"][0]["joints"][0]["name"], "a: [b] #c");
}

#[test]
fn names_with_hidden_characters_read_back_from_init_an_override_and_a_run() {
    for name in ["a\u{a0}b", "\u{a0}a-\u{a0}", " a\u{202f}b ", "a\u{85}b\u{2028}\u{7f}\u{feff}"] {
        let folder = Scratch::new();
        let urdf = bare_arm(&["revolute"]).replace("j1", name).replace("l1", name);
        folder.write(name, urdf);
        folder.run(&format!("init --urdf '{name}' --out arm.yaml")).assert_says(0, &[]);
        let again = format!("plant.urdf='{name}'");
        let outcome = folder.run_with("simulate arm.yaml --out run", &[&again, "duration=0.1"]);
        outcome.assert_says(0, &[]);
        let arm = &folder.run("check run --json").json()["arms"][0];
        assert_eq!([&arm["joints"][0]["name"], &arm["tool"]], [name; 2]);
    }
}

#[test]
fn init_refuses_at_the_flag_and_writes_nothing() {
    let folder = Scratch::new();
    let arm = bare_arm(&["revolute"; 6]);
    folder.write("massless.urdf", arm.replace("'0.5'", "'0'"));
    folder.write("arm.urdf", arm);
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
        folder.run(&format!("init {arguments}")).assert_says(2, phrases);
    }
    assert_eq!(folder.count_entries("."), 2);
}

#[test]
fn the_schema_has_the_keys_and_admits_no_others() {
    let schema = Scratch::new().run("schema").json();
    assert!(schema["properties"]["graph"].is_object());
    assert_eq!(schema["additionalProperties"], false);
}

#[test]
fn a_recorded_run_is_never_overwritten_can_be_repeated_and_warm_starts_another() {
    let folder = Scratch::new();
    let simulate = |arguments: &str| folder.run(&format!("simulate --json {arguments}"));
    let first = "manipulators --set duration=2 --out first";
    let cold = simulate(first).json();
    for file in ["bag/metadata.yaml", "report.html", "scenario.yaml", "samples/agent6.csv"] {
        assert!(folder.path("first").join(file).is_file(), "{file}");
    }
    simulate(first).assert_says(2, &["first", "nothing overwrites"]);
    assert_eq!(simulate("first").json()["samples"], cold["samples"]);
    assert_eq!(simulate("first/scenario.yaml").json()["steady_error"], cold["steady_error"]);

    let warm = simulate("first --set learning.dataset=first").json();
    let (stored, kept) = (total(&cold["samples"]), total(&warm["kept"]));
    assert!(kept >= stored && kept - stored < stored / 2.0, "{cold} {warm}");

    folder.write("empty", "");
    simulate("first --set learning.dataset=empty").assert_says(0, &["holds no samples"]);
    simulate("empty --set duration=1").assert_says(2, &["empty, line 1", "mas_gp init"]);

    let foreign = simulate("toy --set learning.dataset=first");
    foreign.assert_says(2, &["agent1.csv", "another plant"]);
}

#[test]
fn package_names_resolve_through_the_sourced_workspace() {
    let prefix = Scratch::new();
    prefix.write("share/my_arm/arm.urdf", include_str!("../../urdf/two_link.urdf"));
    let prefixes = format!("/nowhere:{}", prefix.path("").display());
    let run = |line| Outcome::of(prefix.command(line).env("AMENT_PREFIX_PATH", &prefixes));
    run("plan --set plant.urdf=package://my_arm/arm.urdf").assert_says(0, &[]);
    run("init --urdf package://my_arm/arm.urdf").assert_says(0, &[]);
    let written = prefix.read("arm.yaml");
    assert!(written.contains(r#"urdf: "package://my_arm/arm.urdf""#), "{written}");
    let refusal = run("plan --set plant.urdf=package://other/arm.urdf").stderr;
    assert!(refusal.contains("plant.urdf") && refusal.contains("AMENT_PREFIX_PATH"), "{refusal}");
}
