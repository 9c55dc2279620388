//! What must hold before a real arm gets any torque.

use std::path::Path;

use mas_gp_core::model::Arm;
use mas_gp_core::support::{Error, Result};

use super::process::find_on_path;
use crate::design::{Experiment, urdf};

/// Refuses an arm whose stop cannot work, or whose driver would fight the torque. One without a stop
/// needs a timeout controller, which only its manager can confirm.
pub fn check_real_arm(experiment: &Experiment, index: usize) -> Result<()> {
    let (settings, number) = (experiment.settings(), index + 1);
    let Some(arm) = experiment.models[index].arm() else { return Ok(()) };
    let agent = settings.for_agent(index);
    let command = agent.stop_command(&settings.topics(index).namespace);
    if let Some(program) = command.as_ref().and_then(|words| words.first())
        && !is_installed(program)
    {
        let cause = format!("`{program}` is not found, so it could not secure arm {number}");
        return Err(Error::key(agent.key("safety.stop_command"), cause));
    }
    check_openarm(arm).map_err(|cause| Error::key(agent.key("plant.urdf"), cause))
}

fn is_installed(program: &str) -> bool {
    if program.contains('/') {
        Path::new(program).is_file()
    } else {
        find_on_path(program).is_some()
    }
}

/// An OpenArm's driver always adds a spring towards 0, with gains of its own unless the URDF has any.
fn check_openarm(arm: &Arm) -> Result<(), String> {
    const REMEDY: &str = "an OpenArm's driver pulls every joint to 0 with its own gains. Give the \
        driver and this key one URDF, whose <ros2_control> has the hardware parameters kp1 to kp7 \
        and kd1 to kd7 at 0";
    match urdf::driver(&arm.description)? {
        Some(driver) if driver.plugin().starts_with("openarm_hardware/") => {
            let mut gains = (1..=7).flat_map(|joint| [format!("kp{joint}"), format!("kd{joint}")]);
            let is_zero =
                |gain: &str| driver.parameter(gain).is_some_and(|it| it.parse() == Ok(0.0));
            gains
                .find(|gain| !is_zero(gain))
                .map_or(Ok(()), |gain| Err(format!("{gain} is not 0, and {REMEDY}")))
        }
        None if arm.joints[0].name.starts_with("openarm_") => {
            Err(format!("it has no <ros2_control> for the arm, and {REMEDY}"))
        }
        _ => Ok(()),
    }
}
