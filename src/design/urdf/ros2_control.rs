//! What a URDF's `<ros2_control>` says of the arm's driver.

use mas_gp_core::model::Description;
use mas_gp_core::safety::{EFFORT, EXTERNAL_EFFORT};
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Robot {
    ros2_control: Vec<DriverEntry>,
}

/// One `<ros2_control>`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct DriverEntry {
    hardware: Hardware,
    joint: Vec<DrivenJoint>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Hardware {
    plugin: String,
    param: Vec<Named>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct DrivenJoint {
    #[serde(rename = "@name")]
    name: String,
    command_interface: Vec<Named>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Named {
    #[serde(rename = "@name")]
    name: String,
    #[serde(rename = "$text")]
    value: String,
}

impl DriverEntry {
    pub fn plugin(&self) -> &str {
        self.hardware.plugin.trim()
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        let found = self.hardware.param.iter().find(|parameter| parameter.name == name)?;
        Some(found.value.trim())
    }

    fn offers(&self, interface: &str) -> bool {
        self.joint.iter().flat_map(|joint| &joint.command_interface).any(|it| it.name == interface)
    }
}

/// The entry that has the driven joints. Many URDFs have none.
pub fn driver(arm: &Description) -> Result<Option<DriverEntry>, String> {
    let Some(first) = arm.driven_links().next() else { return Ok(None) };
    let robot: Robot = quick_xml::de::from_str(&arm.text)
        .map_err(|error| format!("its <ros2_control> cannot be read: {error}"))?;
    let has_it = |entry: &DriverEntry| entry.joint.iter().any(|it| it.name == first.joint);
    Ok(robot.ros2_control.into_iter().find(has_it))
}

/// The command interface through which the driver takes a torque.
pub fn effort_interface(arm: &Description) -> Result<&'static str, String> {
    Ok(match driver(arm)? {
        Some(driver) if driver.offers(EXTERNAL_EFFORT) && !driver.offers(EFFORT) => EXTERNAL_EFFORT,
        _ => EFFORT,
    })
}
