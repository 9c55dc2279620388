//! Rewrites a user's URDF for Gazebo and its controller manager.

use std::fmt::Write;

use quick_xml::escape::escape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};

use crate::model::Arm;
use crate::simulation::JointFriction;

/// The URDF as the controller manager and RViz read it: with Gazebo in place of its own driver.
/// The driven joints start at these angles.
pub fn for_manager(arm: &Arm, angles: &[f64]) -> Result<String, String> {
    let driven = arm.joints.iter().zip(angles).map(|(joint, &at)| (&*joint.name, at, "effort"));
    let held = arm.description.held_joints().map(|(name, at)| (name, at, "position"));
    let mut joints = String::new();
    for (name, start, interface) in driven.chain(held) {
        _ = write!(
            joints,
            r#"
    <joint name="{}">
      <command_interface name="{interface}"/>
      <state_interface name="position"><param name="initial_value">{start}</param></state_interface>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>"#,
            escape(name)
        );
    }
    let control = format!(
        r#"
  <ros2_control name="arm" type="system">
    <hardware><plugin>gz_ros2_control/GazeboSimSystem</plugin></hardware>{joints}
  </ros2_control>
"#
    );
    // robot_state_publisher warns of a root with mass.
    rewrite(arm, Edit::DropRootMass, &control)
}

/// The URDF as Gazebo simulates it: fixed to the world, with a controller manager, and with the
/// friction and the payload (at the tool, in kg) that the agent's model does not have.
pub fn for_physics(
    arm: &Arm,
    friction: &[JointFriction],
    payload: f64,
    namespace: &str,
    parameters: &str,
) -> Result<String, String> {
    let description = &arm.description;
    let root = escape(description.root_link());
    let mut additions = String::new();
    if root != "world" {
        additions += &format!(
            r#"
  <link name="world"/>
  <joint name="mas_gp_anchor" type="fixed"><parent link="world"/><child link="{root}"/></joint>"#
        );
        // Gazebo drops a root without mass, and the whole arm with it.
        additions += &point_mass("mas_gp_ballast", &root, 1.0, 0.01);
    }
    if payload > 0.0 {
        let tool = escape(description.tool_link());
        additions += &point_mass("mas_gp_payload", &tool, payload, 1e-6 * payload);
    }
    // With `hold_joints`, a joint stands still until a controller claims it.
    additions += &format!(
        r#"
  <gazebo>
    <plugin filename="gz_ros2_control-system" name="gz_ros2_control::GazeboSimROS2ControlPlugin">
      <parameters>{}</parameters>
      <hold_joints>true</hold_joints>
      <ros><namespace>{namespace}</namespace></ros>
    </plugin>
  </gazebo>
"#,
        escape(parameters)
    );
    rewrite(arm, Edit::SetFriction(friction), &additions)
}

fn point_mass(name: &str, parent: &str, mass: f64, inertia: f64) -> String {
    format!(
        r#"
  <link name="{name}">
    <inertial>
      <mass value="{mass}"/>
      <inertia ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="{name}_mount" type="fixed"><parent link="{parent}"/><child link="{name}"/></joint>"#
    )
}

#[derive(Clone, Copy)]
enum Edit<'a> {
    DropRootMass,
    /// Replaces the `<dynamics>` of the driven joints.
    SetFriction(&'a [JointFriction]),
}

/// Copies the URDF without its own ros2_control, with `additions` at its end.
fn rewrite(arm: &Arm, edit: Edit, additions: &str) -> Result<String, String> {
    let mut reader = Reader::from_str(arm.description.text());
    reader.config_mut().expand_empty_elements = true;
    let mut writer = Writer::new(Vec::new());
    // Within a driven joint: its `damping` and `friction`.
    let mut dynamics: Option<[f64; 2]> = None;
    let (mut depth, mut is_in_root) = (0, false);
    loop {
        let event = reader.read_event().map_err(|error| error.to_string())?;
        match &event {
            Event::Eof => return String::from_utf8(writer.into_inner()).map_err(|e| e.to_string()),
            // Drop the XML declaration: the text is already UTF-8, whatever encoding it names.
            Event::Decl(_) => continue,
            Event::Start(tag) => {
                let name = attribute(tag, "name");
                if depth == 1 {
                    is_in_root =
                        tag.name().as_ref() == b"link" && name == arm.description.root_link();
                }
                let is_dropped = match (depth, tag.name().as_ref(), edit) {
                    (1, b"ros2_control", _) => true,
                    (2, b"plugin", _) => attribute(tag, "filename").contains("ros2_control"),
                    (2, b"inertial", Edit::DropRootMass) => is_in_root,
                    (1, b"joint", Edit::SetFriction(friction)) => {
                        let joint = arm.joints.iter().position(|joint| joint.name == name);
                        dynamics = joint.map(|k| [friction[k].viscous, friction[k].coulomb]);
                        false
                    }
                    (2, b"dynamics", _) => dynamics.is_some(),
                    _ => false,
                };
                if is_dropped {
                    reader.read_to_end(tag.name()).map_err(|error| error.to_string())?;
                    continue;
                }
                depth += 1;
            }
            Event::End(_) => {
                depth -= 1;
                if let Some([damping, friction]) = dynamics.take_if(|_| depth == 1) {
                    let element =
                        format!(r#"<dynamics damping="{damping}" friction="{friction}"/>"#);
                    writer.get_mut().extend(element.bytes());
                } else if depth == 0 {
                    writer.get_mut().extend(additions.bytes());
                }
            }
            _ => {}
        }
        writer.write_event(event).map_err(|error| error.to_string())?;
    }
}

fn attribute(tag: &BytesStart, name: &str) -> String {
    let found = tag.try_get_attribute(name).ok().flatten();
    let raw = found.map(|found| String::from_utf8_lossy(&found.value).into_owned());
    raw.and_then(|raw| Some(quick_xml::escape::unescape(&raw).ok()?.into())).unwrap_or_default()
}
