//! A URDF as a kinematic tree, checked for loops and for physically impossible numbers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use mas_gp_core::support::nearest;
use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector3, matrix};
use urdf_rs::{Joint, JointType, Link, Pose};

use super::xml;

/// Far above any real arm's lengths, masses and inertias, yet small enough that nothing overflows.
const MAX_MAGNITUDE: f64 = 1e6;

#[derive(Debug)]
pub struct Tree {
    pub text: Arc<str>,
    pub name: String,
    pub root: String,
    /// Every link but the root. Each comes after its parent.
    pub branches: Vec<Branch>,
}

/// A link, and the joint that carries it.
#[derive(Debug)]
pub struct Branch {
    /// An index into [`Tree::branches`], or `None` for the root.
    pub parent: Option<usize>,
    pub joint: Joint,
    pub link: Link,
    /// Where the two begin in the URDF's text.
    pub joint_line: usize,
    pub link_line: usize,
    /// Whether the link has a `<visual>` or a `<collision>`.
    pub has_shape: bool,
}

impl Tree {
    pub fn parse(text: &str) -> Result<Self, String> {
        let elements = xml::read(text)?;
        let link_names = elements.links.iter().map(|(_, link)| &*link.name);
        let mut links = HashMap::new();
        for (index, (line, link)) in elements.links.iter().enumerate() {
            let error = |cause| format!("line {line}: link `{}` {cause}", link.name);
            check_link(link).map_err(error)?;
            if links.insert(&*link.name, index).is_some() {
                return Err(error("is defined twice"));
            }
        }
        let (mut joint_names, mut carried) = (HashSet::new(), HashSet::new());
        let mut children: HashMap<&str, Vec<(usize, &Joint)>> = HashMap::new();
        for (line, joint) in &elements.joints {
            let error = |cause: &str| format!("line {line}: joint `{}` {cause}", joint.name);
            check_joint(joint).map_err(error)?;
            let (parent, child) = (&*joint.parent.link, &*joint.child.link);
            if let Some(name) = [parent, child].into_iter().find(|name| !links.contains_key(name)) {
                return Err(error(&format!(
                    "is broken: {}",
                    unknown_name("link", name, link_names)
                )));
            }
            if !joint_names.insert(&joint.name) {
                return Err(error("is defined twice"));
            }
            if !carried.insert(child) {
                return Err(error(&format!("gives link `{child}` a second parent")));
            }
            children.entry(parent).or_default().push((*line, joint));
        }

        let mut roots = link_names.filter(|name| !carried.contains(name));
        let root = match (roots.next(), roots.next()) {
            (Some(root), None) => root,
            (Some(one), Some(other)) => {
                return Err(format!("no joints connect the links `{one}` and `{other}`"));
            }
            _ if links.is_empty() => return Err("it has no links".to_owned()),
            _ => return Err("its joints form a loop".to_owned()),
        };
        let mut branches = Vec::new();
        let mut pending = vec![(None, root)];
        while let Some((parent, name)) = pending.pop() {
            for &(joint_line, joint) in children.get(name).into_iter().flatten() {
                pending.push((Some(branches.len()), &joint.child.link));
                let index = links[&*joint.child.link];
                let (link_line, link) = elements.links[index].clone();
                let (joint, has_shape) = (joint.clone(), elements.shaped_links.contains(&index));
                branches.push(Branch { parent, joint, link, joint_line, link_line, has_shape });
            }
        }
        if branches.len() < elements.joints.len() {
            return Err("its joints form a loop".to_owned());
        }
        Ok(Self { text: text.into(), name: elements.name.clone(), root: root.to_owned(), branches })
    }

    /// The branch of the joint with this name.
    pub fn joint(&self, name: &str) -> Result<usize, String> {
        let names = || self.branches.iter().map(|branch| &*branch.joint.name);
        names().position(|known| known == name).ok_or_else(|| unknown_name("joint", name, names()))
    }

    /// The branch of the link with this name, or `None` for the root.
    pub fn link(&self, name: &str) -> Result<Option<usize>, String> {
        let names = || self.branches.iter().map(|branch| &*branch.link.name);
        match names().position(|known| known == name) {
            None if name != self.root => Err(unknown_name("link", name, names())),
            branch => Ok(branch),
        }
    }

    /// The branches whose joints turn or slide.
    pub fn moving_joints(&self) -> Vec<usize> {
        (0..self.branches.len())
            .filter(|&index| has_position(&self.branches[index].joint))
            .collect()
    }

    /// For each branch, whether it is in the subtree of `carrier`, which includes `carrier`.
    pub fn carried_by(&self, carrier: usize) -> Vec<bool> {
        let mut carried = Vec::with_capacity(self.branches.len());
        for (index, branch) in self.branches.iter().enumerate() {
            carried.push(index == carrier || branch.parent.is_some_and(|parent| carried[parent]));
        }
        carried
    }

    /// A branch, and then each that carries it, towards the root.
    pub fn inwards_from(&self, branch: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(branch), |&index| self.branches[index].parent)
    }

    /// Each branch's frame in that of the root, with the joints at these positions.
    pub fn frames(&self, positions: &[f64]) -> Vec<Isometry3<f64>> {
        let mut frames: Vec<Isometry3<f64>> = Vec::with_capacity(self.branches.len());
        for (Branch { parent, joint, .. }, &position) in self.branches.iter().zip(positions) {
            let parent = parent.map_or(Isometry3::identity(), |parent| frames[parent]);
            frames.push(parent * pose(&joint.origin) * motion(joint, position));
        }
        frames
    }
}

/// The transform from the joint's origin to its child link, at `position` in rad or m.
pub fn motion(joint: &Joint, position: f64) -> Isometry3<f64> {
    match joint.joint_type {
        JointType::Prismatic => (axis(joint) * position).into(),
        _ if is_revolute(joint) => Isometry3::rotation(axis(joint) * position),
        _ => Isometry3::identity(),
    }
}

fn is_revolute(joint: &Joint) -> bool {
    matches!(joint.joint_type, JointType::Revolute | JointType::Continuous)
}

/// Whether the joint turns about, or slides along, one axis.
pub fn has_position(joint: &Joint) -> bool {
    is_revolute(joint) || joint.joint_type == JointType::Prismatic
}

/// The limits of a joint that has them, if they leave it room.
pub fn range(joint: &Joint) -> Option<[f64; 2]> {
    let is_limited = matches!(joint.joint_type, JointType::Revolute | JointType::Prismatic);
    (is_limited && joint.limit.lower < joint.limit.upper)
        .then_some([joint.limit.lower, joint.limit.upper])
}

pub fn axis(joint: &Joint) -> Vector3<f64> {
    Vector3::from(*joint.axis.xyz).normalize()
}

pub fn pose(pose: &Pose) -> Isometry3<f64> {
    let [roll, pitch, yaw] = *pose.rpy;
    Isometry3::from_parts((*pose.xyz).into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

/// In kg·m², about the centre of mass, in the link's inertial frame.
pub fn inertia(link: &Link) -> Matrix3<f64> {
    let urdf_rs::Inertia { ixx, ixy, ixz, iyy, iyz, izz } = link.inertial.inertia;
    matrix![ixx, ixy, ixz; ixy, iyy, iyz; ixz, iyz, izz]
}

pub fn all_bounded(numbers: &[f64]) -> bool {
    numbers.iter().all(|number| number.abs() <= MAX_MAGNITUDE)
}

fn unknown_name<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> String {
    match nearest(name, known.clone()) {
        Some(guess) => format!("there is no {kind} `{name}`; did you mean `{guess}`?"),
        None => format!("there is no {kind} `{name}` (there are: {})", list(known)),
    }
}

/// Names for a message, cut short if they are many.
pub fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 12;
    let names = names.enumerate().map(|(index, name)| if index < SHOWN { name } else { "..." });
    names.take(SHOWN + 1).collect::<Vec<_>>().join(", ")
}

fn check_link(link: &Link) -> Result<(), &'static str> {
    let (origin, mass, inertia) = (&link.inertial.origin, link.inertial.mass.value, inertia(link));
    if !all_bounded(&[&origin.xyz[..], &origin.rpy[..], &[mass], inertia.as_slice()].concat()) {
        return Err("has a number that is not finite, or is above 1e6");
    }
    if mass < 0.0 {
        return Err("has a negative mass");
    }
    // Exported inertias are rounded, which can push a thin rod's smallest moment just below zero.
    let slack = Matrix3::identity() * (1e-3 * inertia.trace().abs() + 1e-9);
    match (inertia + slack).cholesky() {
        Some(_) => Ok(()),
        None => Err("has an inertia that no body can have: a principal moment is negative"),
    }
}

fn check_joint(joint: &Joint) -> Result<(), &'static str> {
    let limit = &joint.limit;
    if !all_bounded(&[*joint.origin.xyz, *joint.origin.rpy, *joint.axis.xyz].concat()) {
        Err("has a number that is not finite, or is above 1e6")
    } else if [limit.lower, limit.upper, limit.effort, limit.velocity].iter().any(|x| x.is_nan()) {
        Err("has a limit that is not a number")
    } else if has_position(joint) && Vector3::from(*joint.axis.xyz).norm() < 1e-9 {
        Err("has an axis of length zero")
    } else {
        Ok(())
    }
}
