//! Seeded arms that nothing was tuned on: 2 to 7 joints, each with its own geometry, masses,
//! friction, encoders, payload and upset. `MAS_GP_TEST_ARMS=100` runs as many as docs/learning.md.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::*;
use crate::design::tests::file_for;

/// Lower seeds were looked at when the kernel's constants were chosen.
const FIRST_SEED: u64 = 1000;

struct RandomArm {
    /// The URDF that its agent has, and the true one.
    urdfs: [String; 2],
    overrides: Vec<String>,
}

fn log_uniform(random: &mut ChaCha8Rng, low: f64, high: f64) -> f64 {
    random.random_range(low.ln()..high.ln()).exp()
}

impl RandomArm {
    fn draw(random: &mut ChaCha8Rng) -> Self {
        let joints: usize = random.random_range(2..=7);
        let (reach, mass) = (log_uniform(random, 0.4, 1.6), log_uniform(random, 1.0, 40.0));
        let mut urdfs = [(); 2].map(|()| r#"<robot name="random"><link name="link0"/>"#.to_owned());
        let (mut rotors, mut coulomb, mut viscous, mut path) = (vec![], vec![], vec![], vec![]);
        let mut length = 0.1;
        for joint in 1..=joints {
            let outboard = (joints + 1 - joint) as f64 / joints as f64;
            let effort = mass * 9.81 * reach * outboard * random.random_range(1.0..2.0);
            let axis = ["0 1 0", "0 0 1", "1 0 0", "0 1 0"][random.random_range(0..4)];
            let (twist, offset): (f64, f64) = (random.random_range(-0.5..0.5), length);
            length = reach / joints as f64 * random.random_range(0.5..1.5);
            let link_mass = mass / joints as f64 * (0.5 + outboard) * random.random_range(0.7..1.3);
            for (urdf, error) in urdfs.iter_mut().zip([0.0, 0.25]) {
                let mut off = || error * random.random_range(-1.0..1.0);
                let mass = link_mass * (1.0 + off());
                let [x, y, z] = [off() / 3.0, off() / 3.0, 0.5 + off() / 2.0].map(|it| it * length);
                let inertia = mass * length * length / 10.0 * (1.0 + off());
                write!(
                    urdf,
                    r#"<joint name="joint{joint}" type="continuous"><parent link="link{}"/>
                    <child link="link{joint}"/><origin xyz="0 0 {offset}" rpy="0 0 {twist}"/>
                    <axis xyz="{axis}"/><limit effort="{effort}" velocity="10"/></joint>
                    <link name="link{joint}"><inertial><origin xyz="{x} {y} {z}"/><mass value="{mass}"/>
                    <inertia ixx="{inertia}" iyy="{inertia}" izz="{}" ixy="0" ixz="0" iyz="0"/>
                    </inertial></link>"#,
                    joint - 1,
                    inertia / 3.0
                )
                .unwrap();
            }
            rotors.push(effort * log_uniform(random, 0.002, 0.015));
            coulomb.push(effort * log_uniform(random, 0.002, 0.04));
            viscous.push(effort * log_uniform(random, 0.001, 0.04));
            let (middle, rate) = (random.random_range(-1.2..1.2), random.random_range(0.4..1.4));
            path.push(format!("{middle} + {}*sin({rate}*t)", random.random_range(0.2..0.6)));
        }
        // On the last link's axis, some arms could not move their tool at all.
        let aside = length / 4.0;
        for urdf in &mut urdfs {
            write!(
                urdf,
                r#"<joint name="mount" type="fixed"><parent link="link{joints}"/><child link="tool"/>
                <origin xyz="{aside} 0 {length}"/></joint><link name="tool"/></robot>"#
            )
            .unwrap();
        }
        let smoothing = log_uniform(random, 0.01, 0.3);
        let overrides = vec![
            format!("plant.rotor_inertia={rotors:?}"),
            format!(
                "plant.friction={{coulomb: {coulomb:?}, viscous: {viscous:?}, smoothing: {smoothing}}}"
            ),
            format!("plant.payload.mass={}", mass * random.random_range(0.0..0.15)),
            format!("plant.sensor_noise.step={}", log_uniform(random, 1e-5, 4e-4)),
            format!("leader.path={path:?}"),
        ];
        Self { urdfs, overrides }
    }
}

/// The errors with learning and without, in mm, from 3 s after the upset that the seed picks.
fn errors_of(seed: u64) -> [f64; 2] {
    let arm = RandomArm::draw(&mut ChaCha8Rng::seed_from_u64(seed));
    let (_known, known) = file_for("plant.urdf", &arm.urdfs[0]);
    let (_true, truth) = file_for("plant.true_urdf", &arm.urdfs[1]);
    let (attached, upset): (_, Upset) = match seed % 5 {
        0 => ("plant.payload.at=0", CALM),
        1 => ("plant.payload.at=12", CALM),
        2 => ("plant.payload.at=0", &|time, loops| scale_friction(0.5, time, loops)),
        3 => ("plant.payload.at=0", &push),
        _ => ("plant.payload.at=0", &|_, loops| ripple(0.33, loops)),
    };
    let mut overrides = vec![ONE_ARM, &known, &truth, attached];
    overrides.extend(arm.overrides.iter().map(String::as_str));
    let outcomes = Outcome::with_and_without_learning("small_arms", &overrides, upset);
    let [with, without] = outcomes.each_ref().map(|outcome| outcome.error_from(SETTLED));
    let (samples, changes) = (outcomes[0].samples.len(), outcomes[0].changes());
    println!(
        "seed {seed}: {with:.2} mm ({without:.2} without learning), {samples} samples, {changes:?}"
    );
    [with, without]
}

#[test]
fn learning_pays_on_random_arms() {
    let count = std::env::var("MAS_GP_TEST_ARMS").map_or(10, |count| count.parse().unwrap());
    let errors: Vec<_> = (FIRST_SEED..FIRST_SEED + count).into_par_iter().map(errors_of).collect();
    let mut gains = Vec::from_iter(errors.iter().map(|[with, without]| without / with));
    gains.sort_by(f64::total_cmp);
    let (least, median) = (gains[0], gains[gains.len() / 2]);
    println!("learning divides the error by {median:.1} at the median, and by {least:.1} at least");
    assert!(errors.iter().all(|[with, without]| with < without));
    assert!(median > 5.0);
}
