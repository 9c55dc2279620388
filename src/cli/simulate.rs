//! `mas_gp simulate`.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mas_gp_core::support::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::unfinished::{Job, UnfinishedFolder};
use super::{ScenarioArgs, progress, run_folder, summary};
use crate::design::Experiment;
use crate::lab::record::{
    BagWriter, Frame, FrameRecorder, LearningFiles, Summary, dataset, model_file,
};
use crate::lab::report;
use crate::lab::simulation::Simulation;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Write the bag, the samples, the models and the report to this new folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let experiment = args.scenario.experiment()?;
    let out = args.out.as_deref();
    let (simulation, scenario) = (Simulation::of(&experiment)?, &experiment.scenario);
    let open = |_| UnfinishedFolder::open(out, scenario.name(), &Job::new("simulate", &[scenario]));
    let work = out.map(open).transpose()?;
    let summary = run_to_end(simulation, &experiment, out)?;
    work.map(UnfinishedFolder::finish).transpose()?;
    summary::print(&summary, args.json, out)
}

/// Runs an experiment with a progress bar. It is recorded to `out` even if it fails. That must be
/// in an [`UnfinishedFolder`], since it replaces the record of an earlier try.
pub fn simulate(experiment: &Experiment, out: Option<&Path>) -> Result<Summary> {
    run_to_end(Simulation::of(experiment)?, experiment, out)
}

fn run_to_end(
    mut simulation: Simulation,
    experiment: &Experiment,
    out: Option<&Path>,
) -> Result<Summary> {
    let mut writer =
        out.map(|folder| RunWriter::create(experiment, &simulation, folder)).transpose()?;
    let bar = progress(experiment.settings().ticks());
    let outcome = simulation.run_with(|frame, simulation| {
        bar.set_position(simulation.ticks());
        writer.as_mut().map_or(Ok(()), |writer| writer.add(frame, simulation))
    });
    drop(bar);

    let recorded = writer.map(|writer| writer.finish(&simulation)).transpose();
    match (outcome, recorded) {
        (Ok(summary), recorded) => recorded.map(|_| summary),
        (Err(failure), Ok(Some(folder))) => Err(run_folder::mention_folder(&failure, &folder)),
        (Err(failure), Ok(None)) => Err(failure),
        (Err(failure), Err(unrecorded)) => {
            tracing::warn!("{unrecorded}");
            Err(failure)
        }
    }
}

struct RunWriter {
    folder: PathBuf,
    bag: FrameRecorder,
    learned: Vec<LearningFiles>,
    interrupted: Arc<AtomicBool>,
}

impl RunWriter {
    fn create(experiment: &Experiment, simulation: &Simulation, folder: &Path) -> Result<Self> {
        let folder = folder.to_owned();
        run_folder::save_scenario(&folder, &experiment.scenario)?;
        remove_earlier_try(&folder, experiment.graph.len())?;
        let files = |(index, agent)| LearningFiles::in_run(&folder, experiment, index, agent);
        // The first Ctrl-C ends the run and finishes the bag; a second one exits at once.
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&interrupted))
                .and_then(|_| signal_hook::flag::register(signal, Arc::clone(&interrupted)))
                .map_err(|error| Error::run(format!("cannot watch for Ctrl-C: {error}")))?;
        }
        Ok(Self {
            bag: FrameRecorder::create(&folder.join("bag"), &experiment.scenario)?,
            learned: simulation.agents().enumerate().map(files).collect::<Result<_>>()?,
            interrupted,
            folder,
        })
    }

    fn add(&mut self, frame: &Frame, simulation: &Simulation) -> Result<()> {
        self.bag.add(frame)?;
        for event in &frame.events {
            self.learned[event.agent as usize - 1].push(event);
        }
        self.learned.iter().zip(simulation.agents()).for_each(|(files, it)| files.offer_model(it));
        if self.interrupted.load(Ordering::Relaxed) {
            return Err(Error::run(format!("interrupted at t = {:.3} s", frame.time())));
        }
        Ok(())
    }

    fn finish(self, simulation: &Simulation) -> Result<PathBuf> {
        self.learned.into_iter().zip(simulation.agents()).for_each(|(files, it)| files.finish(it));
        self.bag.finish()?;
        report::write(&self.folder)?;
        Ok(self.folder)
    }
}

/// The run will give the same again, and more. Whatever else is in the folder stays.
fn remove_earlier_try(folder: &Path, agents: usize) -> Result<()> {
    let learned = |index| [dataset::path_in(folder, index), model_file::path_in(folder, index)];
    for file in (0..agents).flat_map(learned).chain(BagWriter::files_in(&folder.join("bag"))) {
        match fs::remove_file(&file) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(Error::file(&file, error));
            }
            _ => {}
        }
    }
    Ok(())
}
