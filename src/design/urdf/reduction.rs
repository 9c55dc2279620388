//! Reduces a URDF's tree to the rigid bodies that its driven joints move.

use mas_gp_core::model::{Body, Inertia, JointVector, RigidBodyModel};
use nalgebra::{Isometry3, IsometryMatrix3, UnitVector3, Vector3};
use urdf_rs::JointType;

use super::{Choice, tree};

/// With the other joints held still, all links from one driven joint to the next form one body. A
/// gripper so becomes part of the last. `rotors` has an inertia per driven joint.
pub fn rigid_body_model(
    choice: &Choice,
    base_pose: Isometry3<f64>,
    rotors: &[f64],
    gravity: Vector3<f64>,
) -> Result<RigidBodyModel, String> {
    let Choice { tree, driven, tool, positions } = choice;
    let mut bodies: Vec<Body> = Vec::new();
    // For each link: the body that it is part of, and its pose in that body's frame.
    let mut mounts: Vec<(Option<usize>, Isometry3<f64>)> = Vec::new();
    for (index, branch) in tree.branches.iter().enumerate() {
        let (mut body, mut pose) = branch.parent.map_or((None, base_pose), |parent| mounts[parent]);
        pose *= tree::pose(&branch.joint.origin);
        if driven.contains(&index) {
            body = Some(bodies.len());
            bodies.push(Body {
                placement: as_matrix(std::mem::take(&mut pose)),
                axis: UnitVector3::new_unchecked(tree::axis(&branch.joint)),
                is_prismatic: branch.joint.joint_type == JointType::Prismatic,
                inertia: Inertia::default(),
                rotor_inertia: rotors[bodies.len()],
            });
        } else {
            pose *= tree::motion(&branch.joint, positions[index]);
        }
        if let Some(body) = body {
            let (inertial, rotational) = (&branch.link.inertial, tree::inertia(&branch.link));
            let central = Inertia { mass: inertial.mass.value, rotational, ..Inertia::default() };
            bodies[body].inertia +=
                central.transformed(&as_matrix(pose * tree::pose(&inertial.origin)));
        }
        mounts.push((body, pose));
    }

    let (tool_body, tool_pose) = mounts[*tool];
    let tool_body = tool_body.ok_or("no driven joint moves the tool")?;
    let model = RigidBodyModel { bodies, tool_body, tool_placement: as_matrix(tool_pose), gravity };
    match joint_without_inertia(&model) {
        None => Ok(model),
        Some(joint) => Err(format!(
            "the links that `{}` turns have no inertia; give each an <inertial> with its mass, or \
             the joint a plant.rotor_inertia",
            tree.branches[driven[joint]].joint.name
        )),
    }
}

fn as_matrix(pose: Isometry3<f64>) -> IsometryMatrix3<f64> {
    IsometryMatrix3::from_parts(pose.translation, pose.rotation.to_rotation_matrix())
}

/// A joint that can move at no cost in some posture, so that M has no inverse.
fn joint_without_inertia(model: &RigidBodyModel) -> Option<usize> {
    let count = model.bodies.len();
    model.spread_postures(16).find_map(|q| {
        let mass = model.at(&q).mass();
        let own = JointVector::from_fn(count, |k| mass[(k, k)]);
        let massless = own.iter().rposition(|&inertia| inertia <= 1e-12 * own.amax());
        // A joint's apparent inertia, with all others free, is the reciprocal of this.
        let mobility = mass.cholesky().inverse_diagonal();
        let is_sound = |k: usize| own[k] * mobility[k] < 1e9;
        massless.or_else(|| (0..count).find(|&k| !is_sound(k)))
    })
}
