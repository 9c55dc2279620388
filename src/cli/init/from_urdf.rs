//! Makes a first scenario for the arm of a URDF, and tries it in a simulation.

use std::path::Path;

use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Error, Result, quoted};
use serde_json::json;

use super::driver::{Driver, DriverName, panda_warning};
use super::{posture, template};
use crate::cli::simulate::simulate;
use crate::cli::{build, warnings};
use crate::design::load_model;
use crate::design::scenario::{Files, Scenario, Space, XacroArgs, inline};
use crate::design::urdf::{ArmOutline, Tree, effort_interface};

/// How often the path is halved before its faults are taken as the arm's.
const HALVINGS: i32 = 4;

#[derive(clap::Args)]
#[command(next_help_heading = "For an arm of your own")]
pub struct UrdfArgs {
    /// Write a scenario for the arm of this URDF or xacro file; also package://NAME/PATH
    #[arg(long, value_name = "FILE", conflicts_with = "name")]
    pub urdf: Option<String>,
    /// An argument of the xacro file (repeatable)
    #[arg(long, value_name = "NAME=VALUE", requires = "urdf", value_parser = xacro_arg)]
    xacro_arg: Vec<(String, String)>,
    /// What the path is about [default: joints]
    #[arg(long, requires = "urdf")]
    space: Option<SpaceName>,
    /// The joints that follow the path, from the base outwards [default: all but a gripper's]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', requires = "urdf")]
    joints: Option<Vec<String>>,
    /// The link whose origin is the tool [default: where the arm ends]
    #[arg(long, value_name = "LINK", requires = "urdf")]
    tool: Option<String>,
    /// Set what this driver demands
    #[arg(long, requires = "urdf")]
    driver: Option<DriverName>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SpaceName {
    /// The joints' positions
    Joints,
    /// The tool's x, y and z
    Tool,
    /// The tool's x and y in the plane of two joints
    Plane,
}

/// Also takes xacro's own `NAME:=VALUE`.
fn xacro_arg(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').ok_or_else(|| format!("{} is not NAME=VALUE", quoted(text)))?;
    Ok((name.trim_end_matches(':').trim().into(), value.into()))
}

/// All that the scenario's text is made from.
pub struct Draft {
    /// As the scenario names it.
    pub urdf: String,
    pub xacro_args: XacroArgs,
    pub outline: ArmOutline,
    pub space: Space,
    pub arm: Arm,
    pub posture: JointVector,
    pub driver: Option<&'static Driver>,
    /// As the URDF's `<ros2_control>` has it.
    pub effort_interface: &'static str,
}

pub struct FirstScenario {
    pub text: String,
    pub warnings: Vec<String>,
    /// The tool's largest distance from the path in a simulation, in m, unless that failed.
    pub position_error: Option<f64>,
}

/// A scenario that will lie in `folder`.
pub fn scenario(urdf: &str, args: &UrdfArgs, folder: &Path) -> Result<FirstScenario> {
    let files = Files::in_folder(Path::new("."));
    let draft = Draft::new(&files, urdf, args, folder).map_err(at_flag)?;
    let anywhere = [format!("plant.urdf={}", inline(&json!(files.portable(urdf))))];
    let attempt = |halvings: i32| -> Result<_> {
        let text = template::write(&draft, 0.5_f64.powi(halvings));
        let experiment = build(&Scenario::from_yaml(&text)?.with(&anywhere)?)?;
        Ok((text, experiment))
    };
    let clean = (0..=HALVINGS).flat_map(attempt).find(|(_, built)| built.path_warnings.is_empty());
    let (text, experiment) = clean.map_or_else(|| attempt(HALVINGS), Ok).map_err(|error| {
        let cause = error.cause();
        Error::usage("--urdf", format!("found no scenario that works for this arm: {cause}"))
    })?;
    let mut warnings = warnings::all(&experiment);
    if draft.outline.is_tool_guessed {
        warnings.push(format!("took `{}` as the tool; --tool names another", draft.outline.tool));
    }
    warnings.extend(draft.driver.and_then(|_| panda_warning(&draft.arm)));
    let outcome = simulate(&experiment, None);
    let position_error = outcome.as_ref().ok().map(|summary| summary.position_error);
    warnings.extend(match outcome {
        Ok(summary) => summary.warnings,
        Err(failure) => vec![format!("it needs editing, since a simulation fails: {failure}")],
    });
    Ok(FirstScenario { text, warnings, position_error })
}

impl Draft {
    fn new(files: &Files, urdf: &str, args: &UrdfArgs, folder: &Path) -> Result<Self> {
        let xacro_args: XacroArgs = args.xacro_arg.iter().cloned().collect();
        let driver = args.driver.map(DriverName::driver);
        let tree = files.read_urdf("plant.urdf", urdf, &xacro_args, Tree::parse)?;
        let joints: Option<Vec<String>> =
            args.joints.as_ref().map(|names| names.iter().map(|it| it.trim().into()).collect());
        let outline =
            ArmOutline::of(&tree, joints.as_deref(), args.tool.as_deref(), driver.is_some())?;

        let load = |space: Space| -> Result<Arm> {
            let held = outline.held_joints.iter().map(|(name, at)| (name.clone(), json!(at)));
            let bare = json!({
                "plant": {
                    "urdf": urdf, "xacro_args": xacro_args, "space": space,
                    "joints": outline.joints, "controller_joints": outline.controller_joints,
                    "tool": outline.tool, "held_joints": serde_json::Map::from_iter(held),
                },
                "leader": {},
            });
            let bare = Scenario::from_yaml(&inline(&bare))?;
            let model = load_model(bare.settings(), files, 0)?;
            Ok(model.arm().expect("its kind is arm").clone())
        };
        let space = match args.space {
            None | Some(SpaceName::Joints) => Space::Joints,
            Some(SpaceName::Tool) => Space::Tool,
            Some(SpaceName::Plane) => Space::Plane,
        };
        let arm = load(space)?;
        driver.map_or(Ok(()), |driver| driver.check(&arm))?;
        // A path in joint space has no singularity, but the next one that the user writes may.
        let cartesian = load(Space::Tool).or_else(|_| load(Space::Plane));
        Ok(Self {
            urdf: files.name_from(folder, urdf),
            posture: posture::choose(&arm, cartesian.as_ref().unwrap_or(&arm)),
            effort_interface: effort_interface(&arm.description)
                .map_err(|cause| Error::key("plant.urdf", cause))?,
            xacro_args,
            outline,
            space,
            arm,
            driver,
        })
    }
}

/// Moves an error from the scenario's key to the flag that stands for it.
fn at_flag(error: Error) -> Error {
    let flag = match error.place().key.as_deref() {
        None => return error,
        Some("plant.joints") => "--joints",
        Some("plant.tool") => "--tool",
        Some("plant.space") => "--space",
        Some("plant.xacro_args") => "--xacro-arg",
        Some(_) => "--urdf",
    };
    let cause = error.cause().replace("plant.space", "--space");
    Error::usage(flag, cause.replace("plant.joints", "--joints"))
}
