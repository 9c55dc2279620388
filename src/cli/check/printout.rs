//! The findings as a page of text.

use mas_gp_core::support::digits;

use super::{GpFindings, ScenarioFindings, arm_printout, in_force, overview};
use crate::cli::terminal::{TextTable, bullets};
use crate::design::Experiment;
use crate::design::certificate::{Certificate, round_up};
use crate::design::graph::name_agents;

/// Agents with equal figures share a row; past this many rows, the rest are left to `--json`.
pub const MAX_ROWS: usize = 12;

pub fn write(experiment: &Experiment, findings: &ScenarioFindings) -> String {
    let (broken, other) = findings.warnings.split_at(findings.broken_assumptions);
    let gp = findings.gp.as_ref();
    let sections = [
        in_force::section(experiment),
        Some(position_bound(experiment, !findings.arms.is_empty())),
        bullets("The position bound in a simulation", &findings.trial.bound_voided()),
        Some(verdicts(experiment)),
        gp.map(|gp| bounds(&experiment.certificate, gp)),
        Some(constants(experiment, gp)),
        gp.map(|gp| agents(experiment, gp)),
        bullets("Assumptions that this scenario breaks", broken),
        bullets("Warnings", other),
    ];
    let opening = std::iter::once(overview::write(experiment, findings))
        .chain(arm_printout::sections(&findings.arms));
    Vec::from_iter(opening.chain(sections.into_iter().flatten())).join("\n\n")
}

fn position_bound(experiment: &Experiment, is_arm: bool) -> String {
    let mut table = TextTable::default();
    match experiment.position_bound() {
        Ok(bound) => {
            for (cause, term) in bound.terms.named().into_iter().chain([("in all", bound.distance)])
            {
                table.row([cause, &overview::distance(term, is_arm)]);
            }
            table.row(["it holds after an upset in", &format!("{:.1} s", bound.settling_time)]);
        }
        Err(reason) => _ = table.row([format!("none: {reason}")]),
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

fn verdicts(experiment: &Experiment) -> String {
    let (settings, certificate) = (experiment.settings(), &experiment.certificate);
    let gain = format!(
        "{} is {}; {}",
        settings.control.gain,
        if certificate.guarantee.is_some() { "certified" } else { "NOT certified" },
        match round_up(certificate.lyapunov.smallest_gain()) {
            0.0 => "at order 1, so is any gain".to_owned(),
            smallest => format!(
                "the smallest gain that certifies is {smallest}, with Q_ε = {} I",
                certificate.lyapunov.q_epsilon()
            ),
        }
    );
    let sampled_loop = format!(
        "{} at {} Hz, with delays of {} s (network) and {} s (command)",
        if certificate.is_loop_stable { "stable" } else { "UNSTABLE" },
        settings.rate,
        settings.timing().delay_ticks() as f64 / settings.rate,
        settings.plant.command_delay
    );
    let p = match certificate.lyapunov.uses_fallback {
        true => "the fallback diag(w/q), since the paper's diag(1/q) fails on this graph",
        false => "the paper's diag(1/q)",
    };
    let mut table = TextTable::default();
    table.row(["system", &sizes(experiment)]);
    table.row(["gain", &gain]).row(["loop", &sampled_loop]).row(["matrix P", p]);
    table.titled("Stability")
}

fn bounds(certificate: &Certificate, gp: &GpFindings) -> String {
    let peak = match &gp.peak_bound {
        Ok(bound) => digits(*bound, 4),
        Err(reason) => format!("does not apply: {reason}"),
    };
    let probability = match certificate.probability {
        0.0 => "void: δ is not below 1/N²".to_owned(),
        probability => format!("at least {}", digits(probability, 4)),
    };
    let mut table = TextTable::default();
    table.row(["the paper's bound", &figure(certificate.guarantee.map(|it| it.tracking_bound))]);
    table.row(["peak bound", &peak]).row(["probability", &probability]);
    table.titled("The paper's bounds: all agents' positions and velocities, in continuous time")
}

fn constants(experiment: &Experiment, gp: Option<&GpFindings>) -> String {
    let (certificate, mut table) = (&experiment.certificate, TextTable::default());
    let mut row = |symbol: &str, value, meaning| _ = table.row([symbol, &figure(value), meaning]);
    let guarantee = certificate.guarantee;
    row("λmin(Q_z)", Some(certificate.min_eig_qz), "positive for a certified gain");
    row("ξ", guarantee.map(|it| it.xi), "from a disturbance to the consensus error");
    row("χ", guarantee.map(|it| it.chi), "from the consensus error to the tracking error");
    if let Some(gp) = gp {
        let beta = Some(certificate.agent(0).bound.beta);
        if experiment.settings().learning.is_physical() {
            row(
                "β",
                beta,
                "each joint's learned torque is within √β σ of the true one, in any motion",
            );
        } else {
            row("β", beta, "the error bound is η = √p (√β σ + γ)");
            row("γ", Some(gp.gamma), "");
        }
    }
    row("F_l", Some(experiment.leader.bound), "bounds the leader's top derivative");
    table.titled("Constants")
}

fn agents(experiment: &Experiment, gp: &GpFindings) -> String {
    // The physical kernel's trigger has no margin.
    let is_physical = experiment.settings().learning.is_physical();
    let columns: &[usize] = if is_physical { &[0, 1, 3] } else { &[0, 1, 2, 3] };
    let agents = experiment.certificate.agents.iter().zip(&gp.min_intervals);
    let groups = grouped(agents.map(|(agent, interval)| {
        let interval = interval.map_or("unknown".into(), |s| digits(s, 2) + " s");
        [digits(agent.floor, 6), digits(agent.ceiling, 4), digits(agent.epsilon, 3), interval]
    }));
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
    table.titled("Prediction error")
}

/// Each distinct value, with the agents that have it.
pub fn grouped<T: PartialEq>(by_agent: impl Iterator<Item = T>) -> Vec<(T, Vec<usize>)> {
    let mut groups: Vec<(T, Vec<usize>)> = Vec::new();
    for (agent, value) in by_agent.enumerate() {
        match groups.iter_mut().find(|(shared, _)| *shared == value) {
            Some((_, members)) => members.push(agent),
            None => groups.push((value, vec![agent])),
        }
    }
    groups
}

fn figure(value: Option<f64>) -> String {
    value.map_or("none without a certified gain".to_owned(), |value| digits(value, 7))
}
