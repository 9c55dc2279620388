//! The findings as a page of text.

use mas_gp_core::support::digits;

use super::{Findings, arm_printout, in_force, overview};
use crate::cli::terminal::{TextTable, bullets};
use crate::design::Experiment;
use crate::design::graph::name_agents;

/// Agents with equal figures share a row; past this many rows, the rest are left to `--json`.
pub const MAX_ROWS: usize = 12;

pub fn write(experiment: &Experiment, findings: &Findings) -> String {
    let (broken, other) = findings.warnings.split_at(findings.broken_assumptions);
    let is_physical = experiment.settings().learning.is_physical();
    let sections = [
        in_force::section(experiment),
        Some(position_bound(findings)),
        bullets("The position bound in a simulation", &findings.position_bound_voided),
        Some(verdicts(experiment, findings)),
        bounds(findings),
        Some(constants(findings, is_physical)),
        agents(findings, is_physical),
        bullets("Assumptions that this scenario breaks", broken),
        bullets("Warnings", other),
    ];
    let opening = std::iter::once(overview::write(experiment, findings))
        .chain(arm_printout::sections(&findings.arms));
    Vec::from_iter(opening.chain(sections.into_iter().flatten())).join("\n\n")
}

fn position_bound(findings: &Findings) -> String {
    let mut table = TextTable::default();
    let distance = |value| overview::distance(value, !findings.arms.is_empty());
    match findings.position_bound_terms.zip(findings.position_bound) {
        Some((terms, sum)) => {
            for (cause, term) in terms.named().into_iter().chain([("in all", sum)]) {
                table.row([cause, &distance(term)]);
            }
            let settling = findings.position_bound_settling.unwrap_or_default();
            table.row(["it holds after an upset in", &format!("{settling:.1} s")]);
        }
        None => {
            let reason = findings.no_position_bound.as_deref().unwrap_or_default();
            table.row([format!("none: {reason}")]);
        }
    }
    table.titled("Position bound, of the loop as it runs")
}

fn sizes(experiment: &Experiment) -> String {
    let (graph, model) = (&experiment.graph, &experiment.models[0]);
    format!(
        "N = {} agents ({} pinned, {} edges), order n = {}, p = {} outputs",
        graph.len(),
        (0..graph.len()).filter(|&agent| graph.is_pinned(agent)).count(),
        graph.edges().len(),
        model.order(),
        model.outputs()
    )
}

fn verdicts(experiment: &Experiment, findings: &Findings) -> String {
    let settings = experiment.settings();
    let gain = format!(
        "{} is {}; {}",
        settings.control.gain,
        if findings.certified { "certified" } else { "NOT certified" },
        match findings.smallest_gain {
            0.0 => "at order 1, so is any gain".to_owned(),
            smallest => format!(
                "the smallest gain that certifies is {smallest}, with Q_ε = {} I",
                findings.q_epsilon
            ),
        }
    );
    let sampled_loop = format!(
        "{} at {} Hz, with delays of {} s (network) and {} s (command)",
        if findings.loop_stable { "stable" } else { "UNSTABLE" },
        settings.rate,
        experiment.settings().timing().delay_ticks() as f64 / settings.rate,
        settings.plant.command_delay
    );
    let p = match findings.fallback_p {
        true => "the fallback diag(w/q), since the paper's diag(1/q) fails on this graph",
        false => "the paper's diag(1/q)",
    };
    let mut table = TextTable::default();
    table.row(["system", &sizes(experiment)]);
    table.row(["gain", &gain]).row(["loop", &sampled_loop]).row(["matrix P", p]);
    table.titled("Stability")
}

fn bounds(findings: &Findings) -> Option<String> {
    let peak = match (findings.peak_bound, &findings.no_peak_bound) {
        (Some(bound), _) => digits(bound, 4),
        (None, reason) => format!("does not apply: {}", reason.as_deref().unwrap_or_default()),
    };
    let probability = match findings.probability? {
        0.0 => "void: δ is not below 1/N²".to_owned(),
        probability => format!("at least {}", digits(probability, 4)),
    };
    let mut table = TextTable::default();
    table.row(["the paper's bound", &figure(findings.tracking_bound)]);
    table.row(["peak bound", &peak]).row(["probability", &probability]);
    Some(
        table
            .titled("The paper's bounds: all agents' positions and velocities, in continuous time"),
    )
}

fn constants(findings: &Findings, is_physical: bool) -> String {
    let mut table = TextTable::default();
    let of_gains = [
        ("λmin(Q_z)", Some(findings.min_eig_qz), "positive for a certified gain"),
        ("ξ", findings.xi, "from a disturbance to the consensus error"),
        ("χ", findings.chi, "from the consensus error to the tracking error"),
    ];
    let bound = match is_physical {
        true => "each joint's learned torque is within √β σ of the true one, in any motion",
        false => "the error bound is η = √p (√β σ + γ)",
    };
    let of_gp = [("β", findings.beta, bound), ("γ", findings.gamma.filter(|_| !is_physical), "")];
    let of_gp = of_gp.into_iter().filter(|(_, value, _)| value.is_some());
    let of_leader = ("F_l", Some(findings.leader_bound), "bounds the leader's top derivative");
    for (symbol, value, meaning) in of_gains.into_iter().chain(of_gp).chain([of_leader]) {
        table.row([symbol, &figure(value), meaning]);
    }
    table.titled("Constants")
}

/// The physical kernel's trigger has no margin.
fn agents(findings: &Findings, is_physical: bool) -> Option<String> {
    let columns: &[usize] = if is_physical { &[0, 1, 3] } else { &[0, 1, 2, 3] };
    let mut groups: Vec<([String; 4], Vec<usize>)> = Vec::new();
    for (agent, &floor) in findings.eta_floor.as_ref()?.iter().enumerate() {
        let figures = [
            digits(floor, 6),
            digits(findings.eta_ceiling.as_ref()?[agent], 4),
            digits(findings.epsilon.as_ref()?[agent], 3),
            findings.min_interval.as_ref()?[agent]
                .map_or("unknown".into(), |s| digits(s, 2) + " s"),
        ];
        match groups.iter_mut().find(|(shared, _)| *shared == figures) {
            Some((_, members)) => members.push(agent),
            None => groups.push((figures, vec![agent])),
        }
    }
    let mut table = TextTable::default();
    let head = ["floor of η", "ceiling", "margin ε", "least time between events"];
    table.row(std::iter::once("").chain(columns.iter().map(|&column| head[column])));
    for (figures, members) in groups.iter().take(MAX_ROWS) {
        let name = name_agents(members);
        table.row(std::iter::once(&name).chain(columns.iter().map(|&column| &figures[column])));
    }
    if groups.len() > MAX_ROWS {
        table.row(["the rest: see --json"]);
    }
    Some(table.titled("Prediction error"))
}

fn figure(value: Option<f64>) -> String {
    value.map_or("none without a certified gain".to_owned(), |value| digits(value, 7))
}
