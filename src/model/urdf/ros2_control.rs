//! What a URDF's `<ros2_control>` says of the arm's driver.

use serde::Deserialize;

use super::Description;

/// The usual command interface for a torque.
pub const EFFORT: &str = "effort";
/// Trossen's, to which the driver adds the arm's weight and friction.
pub const EXTERNAL_EFFORT: &str = "external_effort";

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

impl Description {
    /// The entry that has the driven joints. Many URDFs have none.
    pub fn driver(&self) -> Option<DriverEntry> {
        let first = self.driven_joints().next()?;
        let robot: Robot = quick_xml::de::from_str(self.text()).ok()?;
        let has_it = |entry: &DriverEntry| entry.joint.iter().any(|it| it.name == first.name);
        robot.ros2_control.into_iter().find(has_it)
    }

    /// The command interface through which the driver takes a torque.
    pub fn effort_interface(&self) -> &'static str {
        match self.driver() {
            Some(driver) if driver.offers(EXTERNAL_EFFORT) && !driver.offers(EFFORT) => {
                EXTERNAL_EFFORT
            }
            _ => EFFORT,
        }
    }
}
