//! Shapes for a URDF that has none, so that Gazebo and RViz can show its arm.

use mas_gp_core::model::Arm;
use nalgebra::Vector3;

use super::drawing_scale;

const ROD: &str = r#"<material name="mas_gp_rod"><color rgba="0.8 0.8 0.8 1"/></material>"#;
const HUB: &str = r#"<material name="mas_gp_hub"><color rgba="0 0.45 0.7 1"/></material>"#;

/// A link's `<visual>`s: a ball on its joint if that is driven, and a rod to each link on it.
pub fn visuals(arm: &Arm, link: &str) -> String {
    let radius = 0.05 * drawing_scale(arm);
    let mut visuals = String::new();
    for other in arm.description.link_poses(&arm.task.rest) {
        let end = other.pose.translation.vector;
        if other.link == link && other.is_driven {
            let ball = format!(r#"<sphere radius="{}"/>"#, 1.5 * radius);
            visuals += &format!("<visual><geometry>{ball}</geometry>{HUB}</visual>");
        } else if other.parent == link && end.norm() > radius {
            visuals += &rod(end, radius);
        }
    }
    visuals
}

fn rod(end: Vector3<f64>, radius: f64) -> String {
    let ([x, y, z], length): ([f64; 3], _) = ((end / 2.0).into(), end.norm());
    // A cylinder lies along z.
    let (pitch, yaw) = (x.hypot(y).atan2(z), y.atan2(x));
    let origin = format!(r#"<origin xyz="{x} {y} {z}" rpy="0 {pitch} {yaw}"/>"#);
    let cylinder = format!(r#"<cylinder radius="{radius}" length="{length}"/>"#);
    format!("<visual>{origin}<geometry>{cylinder}</geometry>{ROD}</visual>")
}
