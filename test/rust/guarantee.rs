//! The position bound and the delay margin, against simulation.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::{Scratch, check, check_page, number, run, simulate};

fn terms_of(findings: &Value) -> impl Iterator<Item = f64> {
    findings["position_bound_terms"].as_object().unwrap().values().map(number)
}

#[test]
fn check_and_a_run_give_the_same_bound_and_it_meets_its_target() {
    for scenario in ["seven_joints", "manipulators_tuned"] {
        let [findings, summary] = ["check", "simulate"].map(|it| run(it, scenario, &[]).json());
        let (bound, error) =
            (number(&summary["position_bound"]), number(&summary["position_error"]));
        println!("{scenario}: {bound} m for an error of {error} m");
        for key in ["position_bound", "position_bound_risk", "position_bound_from"] {
            assert_eq!(number(&findings[key]), number(&summary[key]), "{key}");
        }
        assert_eq!(summary["position_bound_voided"], json!([]));
        assert_relative_eq!(terms_of(&findings).sum::<f64>(), bound, max_relative = 1e-12);
        let target = if scenario == "seven_joints" { 0.015 } else { 50.0 * error };
        assert!(error < bound && bound <= target, "{scenario}: {bound}");
    }
}

/// `MAS_GP_TEST_RUNS=100` gives the manual's figures.
#[test]
fn it_holds_from_random_starts_and_with_any_noise() {
    let runs = std::env::var("MAS_GP_TEST_RUNS").unwrap_or("4".into());
    for scenario in ["seven_joints", "manipulators_tuned"] {
        let line = format!("montecarlo {scenario} --strategies distributed --runs {runs} --json");
        let study = Scratch::new().run(&line).json();
        let found = &study["strategies"]["distributed"];
        println!("{scenario}: {} and {}", found["position_bound"], found["position_error"]);
        assert_eq!(found["position_bound_held"], found["runs"], "{found}");
    }
}

/// With the true f, little but these two is left, and a circle comes near their worst case.
#[test]
fn the_terms_of_the_leader_and_the_held_command_are_nearly_reached() {
    let terms = &check("manipulators", &["duration=20"])["position_bound_terms"];
    let bound = number(&terms["leader"]) + number(&terms["held_command"]);
    let exact = simulate("manipulators", &["learning.strategy=exact"]);
    let share = number(&exact["position_error"]) / bound;
    assert!((0.7..1.0).contains(&share), "{share}");
}

#[test]
fn each_cause_raises_its_own_term() {
    let terms = |change: &[&str]| {
        let overrides = [&["duration=2"], change].concat();
        check("manipulators_tuned", &overrides)["position_bound_terms"].clone()
    };
    let tuned = terms(&[]);
    for (change, term) in [
        ("learning.epsilon=1", "prediction"),
        ("control.observer=50", "prediction"),
        ("plant.command_delay=0.01", "prediction"),
        ("learning.risk=1e-12", "model_updates"),
        ("plant.sensor_noise.velocity=0.001", "sensors"),
        ("plant.sensor_noise.step=0.001", "sensors"),
        ("control.relay=false", "leader"),
        ("network.delay=0.02", "leader"),
        ("network.rate=50", "leader"),
        ("control.look_ahead=false", "held_command"),
    ] {
        let [before, after] = [&tuned, &terms(&[change])].map(|terms| number(&terms[term]));
        assert!(after > 1.1 * before, "{change}: {term} went from {before} to {after}");
    }
}

#[test]
fn a_surprise_voids_it_until_the_new_model_has_settled() {
    let one_arm = "graph={agents: 1, pinned: [1]}";
    let overrides = [one_arm, "duration=40", "plant.payload.at=15"];
    let summary = simulate("seven_joints", &overrides);
    let [said] = &summary["position_bound_voided"].as_array().unwrap()[..] else {
        panic!("{summary}")
    };
    assert!(said.as_str().unwrap().contains("agent 1 was surprised"), "{said}");
    let spans = &summary["position_bound_spans"];
    assert!((15.0..15.3).contains(&number(&spans[0][1])), "{spans}");
    assert!((17.0..35.0).contains(&number(&spans[1][0])), "{spans}");
}

#[test]
fn where_there_is_no_bound_check_says_why() {
    for (changes, why) in [
        (&["learning.strategy=none"][..], "no GP"),
        (&["graph={agents: 33, edges: ring, pinned: {every: 2}}"], "up to 32 agents"),
    ] {
        let overrides = [&["duration=0.1"], changes].concat();
        let findings = check("toy", &overrides);
        assert!(findings["no_position_bound"].as_str().unwrap().contains(why), "{findings}");
        assert_eq!(findings["position_bound"], Value::Null);
        assert_eq!(simulate("toy", &overrides)["position_bound"], Value::Null);
    }
}

#[test]
fn a_prior_that_does_not_fit_gets_no_guarantee() {
    let page = check_page("manipulators_friction", &[]);
    assert!(page.lines().nth(1).unwrap().contains("not guaranteed"), "{page}");
}

#[test]
fn a_simulation_is_calm_just_within_the_delay_margin_and_not_beyond() {
    let true_arm = ["plant.true_urdf=null", "plant.payload=null", "plant.friction=null"];
    let cases: [(&str, &[&str]); 6] = [
        ("toy", &[]),
        ("toy", &["rate=1000", "network.rate=100", "network.delay=0.004"]),
        ("toy", &["control.observer=60", "plant.command_delay=0.005"]),
        ("manipulators", &["control.look_ahead=true", "plant.unknown=[]"]),
        ("manipulators_tuned", &["plant.unknown=[]"]),
        ("seven_joints", &true_arm),
    ];
    for (scenario, changes) in cases {
        let as_on_a_real_arm = ["learning.torque_source=commands", "plant.start=reference"];
        let overrides = [&as_on_a_real_arm, &["learning.strategy=none"][..], changes].concat();
        let settings = [&overrides[..], &["duration=0.1"]].concat();
        let margin = number(&check(scenario, &settings)["delay_margin"]);
        let declared = match (scenario, changes.contains(&"plant.command_delay=0.005")) {
            ("seven_joints", _) => 0.002,
            (_, true) => 0.005,
            _ => 0.0,
        };
        // An unstable loop grows until the run fails, or until a limit holds it.
        let error = |share: f64| {
            let delay = format!("plant.true_command_delay={}", declared + share * margin);
            let outcome = run("simulate", scenario, &[&overrides[..], &[&delay]].concat());
            if outcome.status == Some(0) {
                number(&outcome.json()["steady_error"])
            } else {
                f64::INFINITY
            }
        };
        let [none, within, beyond] = [0.0, 0.9, 1.1].map(error);
        println!("{scenario} {changes:?}: {margin} s; {none:.4}, {within:.4}, {beyond:.4}");
        assert!(within.is_finite() && beyond > 5.0 * within, "{scenario} {changes:?}");
    }
}

#[test]
fn the_page_begins_with_five_plain_lines() {
    let page = check_page("manipulators_tuned", &[]);
    let (opening, rest) = page.split_once("\n\n").unwrap();
    let phrases =
        ["6 arms follow the leader at 200 Hz", " mm from ", " ms later", "% of", "No stop"];
    assert_eq!(opening.lines().count(), 5);
    for (line, phrase) in opening.lines().zip(phrases) {
        assert!(line.contains(phrase) && line.is_ascii() && line.len() <= 100, "{line}");
    }
    assert!(rest.contains("λmin(Q_z)") && rest.contains("the paper's bound"));
}
