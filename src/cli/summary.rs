//! The summary that is printed at the end of a run.

use std::fmt::Display;
use std::path::Path;

use mas_gp_core::support::{Error, Result, digits, percent};
use serde::Serialize;

use crate::lab::record::Summary;

/// Past this many agents, the table gives their range in place of a column each.
const MAX_COLUMNS: usize = 12;

#[derive(Serialize)]
struct SummaryJson<'a> {
    #[serde(flatten)]
    summary: &'a Summary,
    folder: Option<String>,
}

/// Prints a run's warnings to standard error, and its figures to standard output.
pub fn print(summary: &Summary, json: bool, folder: Option<&Path>) -> Result<()> {
    summary.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let folder = folder.map(|folder| folder.display().to_string());
    if json {
        let object = SummaryJson { summary, folder };
        return super::print(serde_json::to_string(&object).map_err(Error::run)?);
    }

    let mut rows = errors(summary);
    if summary.samples.len() <= MAX_COLUMNS {
        rows.push(("agent", columns(1..=summary.samples.len())));
    }
    rows.push(("samples", counts(&summary.samples)));
    if summary.kept != summary.samples {
        rows.push(("kept", counts(&summary.kept)));
    }
    if !summary.surprises.is_empty() {
        rows.push(("payload", payloads(summary)));
        rows.push(("surprises", counts(&summary.surprises)));
        rows.push(("model changes", counts(&summary.model_changes)));
    }
    if let Some(share) = summary.missed_ticks {
        rows.push(("missed ticks", format!("{:.3}%", 100.0 * share)));
    }
    rows.push(match folder {
        Some(folder) => ("files", format!("{folder}  (open report.html)")),
        None => ("files", "none; --out DIR writes the bag and the report".to_owned()),
    });
    let lines: Vec<_> = rows.iter().map(|(name, value)| format!("{name:<16}{value}")).collect();
    super::print(lines.join("\n"))
}

/// Arms lead with their tools: the steady error mixes units, and velocities can outweigh the rest.
fn errors(summary: &Summary) -> Vec<(&'static str, String)> {
    let mut rows = vec![("position error", position_error(summary))];
    rows.extend(position_bound(summary).map(|text| ("position bound", text)));
    rows.extend(summary.position_bound_voided.iter().map(|text| ("", text.clone())));
    if let Some(error) = summary.joint_error {
        rows.push(("joint error", figure(1e3 * error, " mrad", "the worst joint")));
    }
    let steady = figure(summary.steady_error, "", "all agents, positions and velocities");
    rows.insert(if summary.has_arms { rows.len() } else { 0 }, ("steady error", steady));
    rows
}

fn columns(values: impl Iterator<Item = impl Display>) -> String {
    values.map(|value| format!("{value:<6} ")).collect::<String>().trim_end().to_owned()
}

fn counts(counts: &[u64]) -> String {
    let total: u64 = counts.iter().sum();
    match (counts.iter().min(), counts.iter().max()) {
        (Some(least), Some(most)) if counts.len() > MAX_COLUMNS => {
            format!("{least} to {most} per agent  ({total} in all)")
        }
        _ => format!("{}  ({total} in all)", columns(counts.iter().copied())),
    }
}

fn payloads(summary: &Summary) -> String {
    let extreme = |values: &[Option<f64>], pick: fn(f64, f64) -> f64| {
        values.iter().flatten().copied().fold(f64::NAN, pick)
    };
    let (masses, deviation) =
        (&summary.payload_mass, extreme(&summary.payload_deviation, f64::max));
    if deviation.is_nan() {
        return "not known".to_owned();
    }
    let each = if masses.len() > MAX_COLUMNS {
        format!("{:.3} to {:.3} per agent", extreme(masses, f64::min), extreme(masses, f64::max))
    } else {
        columns(masses.iter().map(|mass| mass.map_or("–".to_owned(), |mass| format!("{mass:.3}"))))
    };
    format!("{each}  (kg, with a deviation of up to {})", digits(deviation, 2))
}

fn position_error(summary: &Summary) -> String {
    if summary.position_error.is_nan() && !summary.steady_error.is_nan() {
        return "not known without the arms' models".to_owned();
    }
    let meaning = if summary.has_arms { "the worst tool" } else { "the worst agent" };
    distance(summary, summary.position_error, meaning)
}

fn position_bound(summary: &Summary) -> Option<String> {
    let mut meaning = summary.bound_verdict();
    if summary.position_bound_from.is_some() {
        meaning += &format!(", at a risk of {} an hour", percent(summary.position_bound_risk?));
    }
    Some(distance(summary, summary.position_bound?, &meaning))
}

fn distance(summary: &Summary, value: f64, meaning: &str) -> String {
    if summary.has_arms { figure(1e3 * value, " mm", meaning) } else { figure(value, "", meaning) }
}

/// An error to three significant digits.
fn figure(value: f64, unit: &str, meaning: &str) -> String {
    if value.is_nan() {
        return "none: no agent was in formation".to_owned();
    }
    format!("{}{unit}  ({meaning})", digits(value, 3))
}
