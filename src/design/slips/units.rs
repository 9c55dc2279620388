//! What each unit is mistaken for, and the rules that tell degrees from rad.

use std::f64::consts::TAU;
use std::fmt::Display;

use super::Slip;

/// The unit that a number is read in, and what its author may have meant instead.
#[derive(Clone, Copy)]
pub struct ReadAs(pub &'static str, pub &'static str);

pub const TIME: ReadAs = ReadAs("s", "in ms");
pub const LENGTH: ReadAs = ReadAs("m", "in mm or cm");
pub const MASS: ReadAs = ReadAs("kg", "in g");
pub const INERTIA: ReadAs = ReadAs("kg·m²", "in kg·cm², kg·mm² or g·cm²");
pub const ANGLE: ReadAs = ReadAs("rad", "in degrees");
pub const JOINT_SPEED: ReadAs = ReadAs("rad/s", "in degrees per s or rpm");

impl ReadAs {
    /// `finding` says what is odd about the value, as in "is very slow".
    pub fn slip(self, value: impl Display, finding: impl Display) -> Slip {
        let Self(unit, meant) = self;
        Slip::new(format!("{value} is read in {unit}, and {finding}; is it {meant}?"))
    }
}

/// The first angle of a pose that is over a turn, or a whole number that nobody would choose in rad.
pub fn degrees_in_pose(angles: impl IntoIterator<Item = f64>) -> Option<Slip> {
    // People round 2π up to 6.3.
    let is_odd = |it: &f64| it.abs() > TAU + 0.02 || it.abs() >= 4.0 && it.fract() == 0.0;
    let angle = angles.into_iter().find(is_odd)?;
    let in_rad = angle.to_radians();
    Some(Slip::new(format!("{angle} is read in rad; if it is in degrees, write {in_rad:.4}")))
}

/// An angle that a joint passes through. A motion may well wind it up by a turn.
pub fn degrees_in_motion(angle: f64) -> Option<Slip> {
    (angle.abs() > 2.0 * TAU + 0.01).then(|| ANGLE.slip(angle, "is over two turns"))
}
