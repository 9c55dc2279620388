//! `mas_gp identify`.

use std::path::{Path, PathBuf};

use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Error, Result};
use serde_json::{Value, json};

use super::terminal::TextTable;
use super::unfinished::{Job, UnfinishedFolder};
use super::{ScenarioArgs, print, progress, warnings};
use crate::design::scenario::OneOrEach;
use crate::design::{Experiment, load_model};
use crate::lab::identification::{AngleUnit, Identification, LogUnits, PASSES};
use crate::lab::record::joint_log::{self, LogSelection};
use crate::lab::record::model_file;
use crate::lab::report::{self, IdentificationTables};
use crate::ros::launch::agent_index;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Bags with joint states that have effort, or CSV files
    #[arg(value_name = "RECORDING", required = true)]
    recordings: Vec<PathBuf>,
    /// Test the model on these recordings [default: on held-out stretches]
    #[arg(long, value_name = "RECORDING", num_args = 1..)]
    test: Vec<PathBuf>,
    /// The agent whose arm was recorded
    #[arg(long, value_name = "N", default_value_t = 1)]
    agent: usize,
    /// The topic of the joint states, if several have the arm's joints
    #[arg(long)]
    topic: Option<String>,
    /// A CSV file's columns of positions, from the base outwards, by name or number
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', requires = "effort")]
    position: Vec<String>,
    /// Its columns of efforts
    #[arg(long, value_name = "C,D,..", value_delimiter = ',', requires = "position")]
    effort: Vec<String>,
    /// Its column of times [default: time, t, timestamp or the like]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The unit of the angles [default: rad, which is checked]
    #[arg(long, value_name = "UNIT")]
    position_unit: Option<AngleUnit>,
    /// The factor from the recorded effort to N·m: one, or one per joint [default: 1, which is checked]
    #[arg(long, value_name = "FACTOR,..", value_delimiter = ',', allow_hyphen_values = true)]
    effort_scale: Vec<f64>,
    /// With plant.gravity_compensated: whether the effort has the arm's weight [default: found out]
    #[arg(long, value_name = "BOOL")]
    includes_gravity: Option<bool>,
    /// Write model.json and report.html to this new folder [default: runs/NAME-identified-TIME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    // Only the arm is built, so a learner or a path that would not run does not matter.
    let scenario = args.scenario.load()?;
    let settings = scenario.settings();
    let index = agent_index("--agent", args.agent, settings.graph.agents)?;
    warnings::show_slips(&Experiment::slips_before_building(&scenario), &scenario);
    let model = load_model(settings, scenario.files(), index).map_err(|it| scenario.locate(it))?;
    let arm = model.arm().ok_or_else(|| {
        scenario.locate(Error::key("plant.kind", "only an arm can be identified, not a chain"))
    })?;

    let units = args.units(arm)?;
    let selection = args.selection(arm, settings.topics(index).joint_states)?;
    let job = Job::new("identify", &[&scenario]).with_all_arguments();
    args.out.as_deref().map_or(Ok(()), |folder| UnfinishedFolder::check(folder, &job))?;
    let mut logs = joint_log::read_all(args.recordings.iter().chain(&args.test), &selection)?;
    let tests = logs.split_off(args.recordings.len());
    let bar = progress(PASSES);
    let found = Identification::new(arm, [&logs, &tests], &units, move || bar.inc(1))?;
    found.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));

    let name = format!("{}-identified", scenario.name());
    let work = UnfinishedFolder::open(args.out.as_deref(), &name, &job)?;
    let file = work.path.join("model.json");
    model_file::save(&file, arm, &found.model)?;
    let page = report::write_identification(&work.path, &scenario, arm, &found)
        .map_err(|failure| Error::run(format!("{failure}\nthe model is in {}", file.display())))?;
    work.finish()?;
    match args.json {
        true => print(as_json(&found, arm, &file, &page)),
        false => print(as_tables(&found, arm, &file, &page)),
    }
}

impl Args {
    fn units(&self, arm: &Arm) -> Result<LogUnits> {
        let in_flag = |cause| Error::usage("--effort-scale", cause);
        if !self.effort_scale.iter().all(|factor| (1e-9..1e9).contains(&factor.abs())) {
            return Err(in_flag("a factor must be a finite number, and not zero".to_owned()));
        }
        let factors = match &self.effort_scale[..] {
            [] => None,
            &[factor] => Some(OneOrEach::One(factor)),
            factors => Some(OneOrEach::Each(factors.to_vec())),
        };
        let factors =
            factors.map(|it| it.per_joint(arm.joints.len())).transpose().map_err(in_flag)?;
        if self.includes_gravity.is_some() && !arm.is_gravity_compensated() {
            let cause = "applies only with plant.gravity_compensated: true; without it, the \
                         effort must have the arm's weight";
            return Err(Error::usage("--includes-gravity", cause));
        }
        Ok(LogUnits {
            angle: self.position_unit,
            effort_scale: factors.map(|factors| JointVector::of(&factors)),
            includes_gravity: self.includes_gravity,
        })
    }

    fn selection(&self, arm: &Arm, usual_topic: String) -> Result<LogSelection> {
        let joints = arm.joint_names();
        for (flag, columns) in [("--position", &self.position), ("--effort", &self.effort)] {
            if !columns.is_empty() && columns.len() != joints.len() {
                let cause = format!(
                    "needs a column for each of {}, in this order, and has {}",
                    joints.join(", "),
                    columns.len()
                );
                return Err(Error::usage(flag, cause));
            }
        }
        Ok(LogSelection {
            joints,
            topic: self.topic.clone(),
            usual_topic,
            time: self.time.clone(),
            positions: self.position.clone(),
            efforts: self.effort.clone(),
        })
    }
}

fn as_json(found: &Identification, arm: &Arm, file: &Path, page: &Path) -> Value {
    let payload = found.kernel.payload(&found.model);
    json!({
        "joints": arm.joint_names(),
        "samples": found.model.samples,
        "torque_error": { "before": found.error_before[..], "after": found.error_after[..] },
        "held_out": found.is_held_out(),
        "duration": { "learning": found.durations[0], "test": found.durations[1] },
        "noise": {
            "torque": found.model.noise[..],
            "position": found.position_noise[..],
            "encoder_step": found.encoder_steps,
        },
        "payload": { "mass": payload.mean, "deviation": payload.deviation },
        "includes_gravity": found.includes_gravity,
        "recordings": found.recordings,
        "model": file.display().to_string(),
        "report": page.display().to_string(),
        "warnings": found.warnings,
    })
}

fn as_tables(found: &Identification, arm: &Arm, file: &Path, page: &Path) -> String {
    let tables = IdentificationTables { found, arm };
    let mut parts =
        Vec::from_iter([tables.recordings(), tables.noise(), tables.errors()].map(|table| {
            let mut text = TextTable::default();
            text.row(&table.head);
            table.rows.iter().for_each(|row| _ = text.row(row));
            text.titled(&table.title)
        }));
    let assignment = format!("learning.dataset={}", json!(file.to_string_lossy()));
    let plain = format!("learning.dataset={}", file.display());
    // A path with other signs could be read as YAML, unless it is in quotes.
    let is_plain =
        file.to_string_lossy().chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    let assignment =
        if is_plain { plain } else { shlex::try_quote(&assignment).map_or(plain, Into::into) };
    parts.push(format!(
        "{}\nreport: {}\nto start from it: --set learning.kernel=physical --set {assignment}",
        tables.findings().join("\n"),
        page.display()
    ));
    parts.join("\n\n")
}
