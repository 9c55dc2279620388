//! `mas_gp fit`.

use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result};
use serde_json::json;

use super::{build, print, progress, run_folder, warnings};
use crate::design::Experiment;
use crate::design::files::text;
use crate::design::scenario::{KernelKind, Scenario};
use crate::lab::fit::{Fit, MAX_ITERATIONS, Scores};
use crate::lab::record::{SampleSource, dataset};

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, a bag, or a CSV file of samples
    #[arg(value_name = "DIR")]
    samples: PathBuf,
    /// The scenario to start from [default: the run's own]
    #[arg(long)]
    scenario: Option<String>,
    /// Override a key before fitting, as in --set learning.kernel=matern52 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Write the fitted scenario to this new file [default: fitted.yaml in DIR, or beside it]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(out) = args.out.as_ref().filter(|out| out.exists()) {
        return Err(Error::file(out, "exists, and nothing is overwritten; name a new file"));
    }
    let source = SampleSource::at(&args.samples)?;
    let scenario = match &args.scenario {
        Some(name) => Scenario::load(name, &args.overrides)?,
        None => source.scenario()?.with(&args.overrides)?,
    };
    if scenario.settings().learning.kernel == KernelKind::Physical {
        let cause = "the physical kernel has no hyperparameters to fit. `mas_gp identify` learns \
                     its model from a recording, and learning.dataset starts from a run's models";
        return Err(scenario.locate(Error::key("learning.kernel", cause)));
    }
    let experiment = warnings::build_or_explain(&scenario)?;
    warnings::show_slips(&experiment.slips, &scenario);
    if scenario.settings().learning.domain.is_empty() {
        let names = experiment.models[0].state_names().join(", ");
        let cause = format!("a fit needs a [low, high] for each of {names}");
        return Err(scenario.locate(Error::key("learning.domain", cause)));
    }
    let sets = source.samples(&experiment)?;
    if let SampleSource::CsvFile(file) = &source {
        // The prior is yet to be found, so no label is too large for it.
        for slip in dataset::slips_in(file, &experiment, 0, f64::INFINITY) {
            tracing::warn!("{}", slip.cause);
        }
    }

    let bar = progress(MAX_ITERATIONS);
    let learning = &scenario.settings().learning;
    let fit = Fit::new(learning, &experiment.hyperparameters, &sets, move || bar.inc(1))
        .map_err(|cause| Error::file(&args.samples, cause))?;
    let fitted = fit.applied_to(&scenario)?;
    build(&fitted)
        .map_err(|error| Error::run(format!("the fitted scenario would not run: {error}")))?;
    let text = format!(
        "# signal_std, lengthscale, noise_std and epsilon were fitted to {} samples.\n{}",
        fit.fitted_samples,
        fitted.to_yaml()
    );
    let file = write_new(&args, &text)?;

    fit.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print(if args.json { as_json(&fit, &file) } else { as_table(&fit, &experiment, &file) })
}

/// Writes to `--out`, or else to the first of `fitted.yaml`, `fitted-2.yaml`, .. that is free.
fn write_new(args: &Args, text: &str) -> Result<PathBuf> {
    let write = |path: &Path| text::write_new(path, text);
    if let Some(out) = &args.out {
        let written =
            out.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| write(out));
        return written.map(|()| out.clone()).map_err(|error| Error::file(out, error));
    }
    let in_place = |name: &str| match args.samples.is_dir() {
        true => args.samples.join(name),
        false => args.samples.with_file_name(name),
    };
    run_folder::create_numbered(|number| in_place(&format!("fitted{number}.yaml")), write)
}

fn as_json(fit: &Fit, file: &Path) -> String {
    json!({
        "signal_std": fit.hyperparameters.signal_std,
        "lengthscale": fit.hyperparameters.lengthscales,
        "noise_std": fit.hyperparameters.noise_std,
        "epsilon": fit.epsilon,
        "fitted_samples": fit.fitted_samples,
        "held_out": { "samples": fit.held_out_samples, "before": fit.before, "after": fit.after },
        "scenario": file.display().to_string(),
        "warnings": fit.warnings,
    })
    .to_string()
}

fn as_table(fit: &Fit, experiment: &Experiment, file: &Path) -> String {
    let (old, new) = (&experiment.hyperparameters[0], &fit.hyperparameters);
    let row = |name: &str, before: String, after: String| format!("{name:<26}{before:<11} {after}");
    let values = |name: &str, before: f64, after: f64| row(name, figure(before), figure(after));
    let percent = |scores: Scores| format!("{:.0}%", 100.0 * scores.coverage);

    let mut lines = vec![
        row(&format!("fitted to {} samples", fit.fitted_samples), "before".into(), "after".into()),
        values("  signal_std", old.signal_std, new.signal_std),
    ];
    for (input, name) in experiment.models[0].state_names().iter().enumerate() {
        let name = format!("  lengthscale of {name}");
        lines.push(values(&name, old.lengthscales[input], new.lengthscales[input]));
    }
    let path = file.to_string_lossy();
    lines.extend([
        values("  noise_std", old.noise_std, new.noise_std),
        values("  epsilon", experiment.certificate.agent(0).epsilon, fit.epsilon),
        format!("on {} held-out samples", fit.held_out_samples),
        values("  RMS error", fit.before.rms_error, fit.after.rms_error),
        row("  within two deviations", percent(fit.before), percent(fit.after)),
        values("  log density", fit.before.log_density, fit.after.log_density),
        format!("try it: mas_gp simulate {}", shlex::try_quote(&path).unwrap_or(path.clone())),
    ]);
    lines.join("\n")
}

/// Rounds to three significant digits. Unlike `support::digits`, it drops trailing zeros and also
/// rounds the integer part.
fn figure(value: f64) -> String {
    let scientific = format!("{value:.2e}");
    match scientific.parse::<f64>() {
        Ok(rounded) if (1e-4..1e6).contains(&rounded.abs()) => rounded.to_string(),
        _ => scientific,
    }
}
