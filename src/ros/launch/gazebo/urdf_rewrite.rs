//! Rewrites a user's URDF for Gazebo and its controller manager.

use std::fmt::Write;

use mas_gp_core::model::Arm;
use nalgebra::Matrix3;
use quick_xml::escape::escape;

use super::flywheels;
use crate::lab::simulation::TrueArm;
use crate::ros::launch::urdf_edit::{Edit, rewrite};

/// The URDF as the controller manager and RViz read it: with Gazebo in place of its own driver.
/// The driven joints start at these positions.
pub fn for_manager(arm: &Arm, positions: &[f64]) -> Result<String, String> {
    let driven = arm.joints.iter().zip(positions).map(|(joint, &at)| (&*joint.name, at, "effort"));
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

/// The URDF as Gazebo simulates it: fixed to the world, with a controller manager, and with its
/// friction, payload and flywheels.
pub fn for_physics(truth: &TrueArm, namespace: &str, parameters: &str) -> Result<String, String> {
    let (arm, description) = (&truth.arm, &truth.arm.description);
    let root = escape(&*description.root_link);
    let mut additions = String::new();
    if root != "world" {
        additions += &format!(
            r#"
  <link name="world"/>
  <joint name="mas_gp_anchor" type="fixed"><parent link="world"/><child link="{root}"/></joint>"#
        );
        // Gazebo drops a root without mass, and the whole arm with it.
        additions += &fixed_body("mas_gp_ballast", &root, 1.0, Matrix3::identity() * 0.01);
    }
    if let Some((payload, _)) = &truth.payload {
        let (tool, point) = (escape(&*description.tool_link), Matrix3::identity() * 1e-6);
        additions += &fixed_body("mas_gp_payload", &tool, payload.mass, point * payload.mass);
    }
    let turned = description.link_poses(&arm.task.rest).filter(|link| link.is_driven);
    for ((turned, inertia), number) in turned.zip(flywheels::inertias(arm)).zip(1..) {
        let (name, link) = (format!("mas_gp_flywheel{number}"), escape(turned.link));
        additions.extend(inertia.map(|inertia| fixed_body(&name, &link, flywheels::MASS, inertia)));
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
    rewrite(arm, Edit::SetFriction(&truth.friction), &additions)
}

/// A link whose centre of mass is fixed to the origin of `parent`.
fn fixed_body(name: &str, parent: &str, mass: f64, inertia: Matrix3<f64>) -> String {
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]]: [[f64; 3]; 3] = inertia.into();
    format!(
        r#"
  <link name="{name}">
    <inertial>
      <mass value="{mass}"/>
      <inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="{xy}" ixz="{xz}" iyz="{yz}"/>
    </inertial>
  </link>
  <joint name="{name}_mount" type="fixed"><parent link="{parent}"/><child link="{name}"/></joint>"#
    )
}
