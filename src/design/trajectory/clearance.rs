//! Distances between arms. Each link is modelled as the line segment between its joints.

use mas_gp_core::model::Arm;
use nalgebra::Vector3;

use crate::design::scenario::Settings;

/// As [`Arm::skeleton`] gives it.
pub type Skeleton = Vec<Vector3<f64>>;

/// The pairs of arms that could come within `safety.clearance` in some posture. A pair is skipped
/// if neither arm has a `base`, because the scenario does not say where they stand.
pub fn pairs_in_range(settings: &Settings, arms: &[&Arm]) -> Vec<(usize, usize)> {
    let clearance = settings.safety.clearance;
    let is_placed: Vec<_> = (0..arms.len()).map(|i| settings.agent(i).base.is_some()).collect();
    let skeletons: Vec<_> = arms.iter().map(|arm| arm.skeleton(&arm.task.rest)).collect();
    let radius = |i: usize| {
        let first_joint = arms[i].dynamics.bodies[0].placement.translation.vector;
        let is_endless = arms[i].joints.iter().any(|it| it.is_prismatic && it.range.is_none());
        let length = if is_endless { f64::MAX } else { arms[i].length() };
        (first_joint - skeletons[i][0]).norm() + length
    };
    let radii = Vec::from_iter((0..arms.len()).map(radius));
    let planes_apart = |i: usize, j: usize| {
        // Joint motion does not move an arm's links along its plane's normal.
        let [normal, other] =
            [arms[i].task.planar()?, arms[j].task.planar()?].map(|it| it.plane.normal());
        let heights = skeletons[j]
            .iter()
            .flat_map(|b| skeletons[i].iter().map(move |a| normal.dot(&(b - a))));
        let apart =
            heights.clone().fold(f64::INFINITY, f64::min).max(-heights.fold(f64::MIN, f64::max));
        Some(apart - 2.0 * normal.cross(&other).norm() * radii[j])
    };
    let in_range = |&(i, j): &(usize, usize)| {
        (skeletons[i][0] - skeletons[j][0]).norm() < radii[i] + radii[j] + clearance
            && planes_apart(i, j).is_none_or(|apart| apart < clearance)
    };
    let placed = (0..arms.len()).filter(|&i| is_placed[i]);
    let pairs = placed.flat_map(|i| (0..arms.len()).map(move |j| (i, j)));
    pairs.filter(|&(i, j)| i < j || !is_placed[j]).filter(in_range).collect()
}

/// The least distance between two arms' links, in m.
pub fn distance(a: &Skeleton, b: &Skeleton) -> f64 {
    let pairs = a
        .windows(2)
        .flat_map(|a| b.windows(2).map(|b| between_segments([a[0], a[1]], [b[0], b[1]])));
    pairs.fold(f64::INFINITY, f64::min)
}

/// Minimises `‖w + s u − t v‖` over s and t in [0, 1]: the lines' closest point in s, then the
/// best t for that s, then the best s for that t.
fn between_segments(a: [Vector3<f64>; 2], b: [Vector3<f64>; 2]) -> f64 {
    let (u, v, w) = (a[1] - a[0], b[1] - b[0], a[0] - b[0]);
    let (uu, uv, vv, uw, vw) = (u.dot(&u), u.dot(&v), v.dot(&v), u.dot(&w), v.dot(&w));
    let determinant = uu * vv - uv * uv;
    let is_parallel = determinant <= 1e-12 * uu * vv;
    let s = if is_parallel { 0.0 } else { ((uv * vw - vv * uw) / determinant).clamp(0.0, 1.0) };
    // Two joints may share their origin, which leaves a link of no length.
    let share =
        |along: f64, length: f64| if length > 0.0 { (along / length).clamp(0.0, 1.0) } else { 0.0 };
    let t = share(vw + s * uv, vv);
    let s = share(t * uv - uw, uu);
    (w + s * u - t * v).norm()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), cases: 100, ..Default::default() })]

        #[test]
        fn segments_are_as_far_apart_as_their_closest_points(
            ends in prop::array::uniform4(prop::array::uniform3(-1.0..1.0)),
            parallel: bool,
        ) {
            let [a0, a1, b0, b1] = ends.map(Vector3::from);
            let b1 = if parallel { b0 - (a1 - a0) * 0.7 } else { b1 };
            let along = |from: Vector3<f64>, to| (0..=100).map(move |k| from.lerp(&to, f64::from(k) / 100.0));
            let closest = along(a0, a1)
                .flat_map(|a| along(b0, b1).map(move |b| (a - b).norm()))
                .fold(f64::INFINITY, f64::min);
            let computed = between_segments([a0, a1], [b0, b1]);
            prop_assert!(computed <= closest + 1e-12 && closest < computed + 0.02);
        }
    }
}
