//! The five lines with which the page begins: what a scenario means for whoever runs it.

use mas_gp_core::support::{digits, percent};

use super::ScenarioFindings;
use crate::cli::terminal::TextTable;
use crate::design::Experiment;
use crate::design::position_bound::PositionBound;

pub fn write(experiment: &Experiment, findings: &ScenarioFindings) -> String {
    let is_arm = !findings.arms.is_empty();
    let mut table = TextTable::default();
    if findings.trial.is_cut_short {
        let (tried, whole) = (findings.trial.summary.duration, experiment.settings().duration);
        let extent =
            format!("only the first {tried} s of {whole} s; `mas_gp simulate` runs them all");
        table.row(["Simulated", &extent]);
    }
    table.row(["Accuracy", &accuracy(experiment, findings, is_arm)]);
    table.row(["Delay", &delay(experiment, is_arm)]);
    table.row([if is_arm { "Torque" } else { "Input" }, &torque(findings)]);
    table.row(["Warnings", &warnings(findings)]);
    table.titled(&headline(experiment, findings, is_arm))
}

/// In mm for an arm.
pub fn distance(value: f64, is_arm: bool) -> String {
    if is_arm { format!("{} mm", digits(1e3 * value, 3)) } else { digits(value, 3) }
}

fn headline(experiment: &Experiment, findings: &ScenarioFindings, is_arm: bool) -> String {
    let (count, kind) = (experiment.graph.len(), if is_arm { "arm" } else { "agent" });
    let who =
        if count == 1 { format!("1 {kind} follows") } else { format!("{count} {kind}s follow") };
    let verdict = match (experiment.certificate.is_loop_stable, findings.trial.has_failed) {
        (false, _) => "but the loop is UNSTABLE",
        (true, true) => "but a simulated run FAILS; see below",
        (true, false) => "and the loop is stable",
    };
    let (name, rate) = (experiment.scenario.name(), experiment.settings().rate);
    format!("{name} is valid: {who} the leader at {rate} Hz, {verdict}")
}

fn accuracy(experiment: &Experiment, findings: &ScenarioFindings, is_arm: bool) -> String {
    let summary = &findings.trial.summary;
    let reached = distance(summary.position_error, is_arm);
    let Ok(&PositionBound { distance: bound, risk, .. }) = experiment.position_bound() else {
        return format!("not guaranteed, see below (simulated: {reached})");
    };
    // A bound that was void and then exceeded is no fair summary, even if it held again later.
    let is_fair = summary.position_bound_voided.is_empty() || summary.position_error <= bound;
    let (bound, end) = (distance(bound, is_arm), summary.duration);
    match summary.position_bound_from.filter(|_| is_fair && !findings.trial.has_failed) {
        Some(from) => format!(
            "within {bound} from {from:.1} s to {end} s, at a risk of {} an hour (simulated: {reached})",
            percent(risk)
        ),
        None => format!(
            "not guaranteed: the bound of {bound} is void{}, see below (simulated: {reached})",
            if summary.position_bound_spans.is_empty() { "" } else { " at times" }
        ),
    }
}

fn delay(experiment: &Experiment, is_arm: bool) -> String {
    let what = if is_arm { "torques" } else { "inputs" };
    let declared = (1e6 * experiment.settings().plant.command_delay).round() / 1e3;
    match experiment.delay_margin() {
        0.0 => "there is no margin".to_owned(),
        margin => format!(
            "the loop turns unstable if {what} act {} ms later than the {declared} ms that are declared",
            digits(1e3 * margin, 2)
        ),
    }
}

fn torque(findings: &ScenarioFindings) -> String {
    match &findings.trial.torque {
        Some(used) => format!(
            "the simulation needs up to {:.0}% of a joint's limit, at {}",
            100.0 * used.share,
            used.joint
        ),
        None => {
            format!("the simulation needs up to {}", digits(findings.trial.summary.peak_torque, 3))
        }
    }
}

fn warnings(findings: &ScenarioFindings) -> String {
    let others = findings.warnings.len() - findings.broken_assumptions;
    match others {
        0 => "none".to_owned(),
        _ if findings.lacks_stop => {
            format!("{others}, at the end. No stop is named, such as a real arm's brakes")
        }
        _ => format!("{others}, at the end of this page"),
    }
}
