//! The plane in which an arm moves, and the formation's axes in it.

use nalgebra::{Vector2, Vector3};

/// Directions this close to a world axis, in rad, count as that axis: people write 1.57 for π/2.
const ALIGNED: f64 = 0.01;

/// A plane in the world, whose z axis points up.
///
/// In a horizontal plane, x and y are the world's. In any other, y is the steepest ascent and x
/// is horizontal, towards the world's +x if it can be, else towards +y. The origin is the world's,
/// projected onto the plane. So arms in parallel planes share their coordinates.
#[derive(Debug, Clone, Copy)]
pub struct Plane {
    x: Vector3<f64>,
    y: Vector3<f64>,
}

impl Plane {
    /// The plane perpendicular to a unit vector. The vector's sign does not matter.
    pub fn across(axis: Vector3<f64>) -> Self {
        let along_plane = |direction: Vector3<f64>| direction - axis * axis.dot(&direction);
        let ascent = along_plane(Vector3::z());
        if ascent.norm() < ALIGNED {
            let x = along_plane(Vector3::x()).normalize();
            return Self { x, y: (axis * axis.z.signum()).cross(&x) };
        }
        let y = ascent.normalize();
        let level = y.cross(&axis);
        let sense = if level.x.abs() > ALIGNED { level.x } else { level.y };
        Self { x: level * sense.signum(), y }
    }

    /// The axis of a counter-clockwise turn, from x to y.
    pub fn normal(&self) -> Vector3<f64> {
        self.x.cross(&self.y)
    }

    pub fn project(&self, point: Vector3<f64>) -> Vector2<f64> {
        Vector2::new(self.x.dot(&point), self.y.dot(&point))
    }

    /// The point of the world with these coordinates, `height` m along the normal.
    pub fn lift(&self, point: Vector2<f64>, height: f64) -> Vector3<f64> {
        self.x * point.x + self.y * point.y + self.normal() * height
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::vector;

    use super::*;

    #[test]
    fn the_axes_follow_the_world_whichever_way_the_joint_turns() {
        let (x, y, z) = (Vector3::x(), Vector3::y(), Vector3::z());
        for (axis, expected) in [
            (z, [x, y]),
            (y, [x, z]),
            (x, [y, z]),
            (vector![0.0, -0.6, 0.8], [x, vector![0.0, 0.8, 0.6]]),
            (vector![0.0008, 0.0, 1.0].normalize(), [x, y]),
            (vector![1.0, 0.0008, 0.0].normalize(), [y, z]),
        ] {
            for plane in [Plane::across(axis), Plane::across(-axis)] {
                assert!((plane.x - expected[0]).norm() < 1e-3, "{plane:?}");
                assert!((plane.y - expected[1]).norm() < 1e-3, "{plane:?}");
            }
        }
    }
}
