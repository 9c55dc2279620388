//! Slips of unit or layout are told by every command, once, and stop none.

use serde_json::json;

use crate::support::{Scratch, run};

const SLIP: &str = "safety.guard_timeout: 50 is read in s";

#[test]
fn every_command_tells_a_slip_once_with_its_file_and_line() {
    let folder = Scratch::new();
    let text = include_str!("../../config/manipulators_hardware.yaml");
    let text = text.replace("\nsafety:\n", "\nsafety:\n  guard_timeout: 50\n");
    let line = text.lines().position(|line| line.contains("guard_timeout: 50")).unwrap() + 1;
    folder.write("lab.yaml", text);
    let run = |command: &str| folder.run(&format!("{command} lab.yaml --set duration=0.1"));
    let told = format!("lab.yaml, line {line}: {SLIP}");
    for command in ["check", "simulate", "plan", "ablation", "montecarlo --runs 2"] {
        let outcome = run(command);
        outcome.assert_says(0, &[]);
        let said = outcome.stdout + &outcome.stderr;
        assert_eq!(said.matches(&told).count(), 1, "{command}: {said}");
    }

    let findings = run("check --json").json();
    let message = &findings["slips"][0]["message"];
    let all = [1, 2, 3, 4, 5, 6];
    let slip =
        json!({"key": "safety.guard_timeout", "line": line, "message": message, "not_armed": all});
    assert_eq!(findings["slips"], json!([slip]));
    assert!(message.as_str().unwrap().ends_with("agents 1–6 will not arm"), "{message}");
    assert!(findings["warnings"].as_array().unwrap().contains(message));
}

#[test]
fn a_plan_tells_its_leader_not_to_repeat_the_warnings() {
    let plan = run("plan", "toy", &[]).json();
    let mut processes = plan["processes"].as_array().unwrap().iter();
    let leader = processes.find(|process| process["name"] == "leader").unwrap();
    assert_eq!(leader["environment"]["MAS_GP_WARNINGS_SHOWN"], "1");
}

#[test]
fn a_slip_is_told_before_the_error_that_it_causes() {
    let outcome = run("check", "manipulators", &["agents.1.base.xyz=[700, 0, 0]"]);
    outcome.assert_says(2, &["agents.1.base.xyz: 700 is read in m", "reach"]);
    run("check", "toy", &["rate=0.005"]).assert_says(2, &["`rate` is in Hz"]);
}
