//! Waypoints with x, y and z, for arms that work in a plane.

use nalgebra::Vector3;

use super::waypoint_slips::WaypointSlips;
use crate::model::{Arm, JointVector};
use crate::support::{Error, Table};

/// Points this close to one plane lie in it, as a share of the arm's length. People round.
const FLATNESS: f64 = 0.005;

/// Each row's point of the world, in the plane's coordinates, as a live goal's would be. `None` if
/// the table's x and y are those coordinates already.
pub fn in_plane(table: &Table, arm: &Arm, slips: &mut WaypointSlips) -> Option<Vec<JointVector>> {
    let plane = arm.task.planar()?.plane;
    let columns = [table.column(&["x"])?, table.column(&["y"])?, table.column(&["z"])?];
    let tolerance = FLATNESS * arm.length();
    let is_level = plane.normal().xy().norm() < FLATNESS;
    let rows = match table.rows(&columns) {
        Ok(rows) => rows,
        Err(error) => {
            let cause = format!("{error}. So z is ignored, and x and y lie in the arms' plane");
            let has_z = table.texts(columns[2]).any(|(_, cell)| !cell.is_empty());
            slips.add(cause, has_z && !is_level);
            return None;
        }
    };
    if let Some(unit) = table.foreign_unit(&columns[2..]) {
        slips.add(unit, !is_level);
    }
    let points = Vec::from_iter(rows.iter().map(|row| Vector3::from_column_slice(&row.values)));
    let projected = |point: &Vector3<f64>| JointVector::of(plane.project(*point).as_slice());
    let across = |point: &Vector3<f64>| plane.normal().dot(point);

    // Poses that were recorded without a frame have the plane's x and y, and a z of 0.
    let own = across(&arm.tool_at(&[0.0; 2]));
    let is_off_plane = |point| (across(point) - own).abs() > tolerance;
    if points.iter().all(|point| point.z == 0.0) && points.iter().any(is_off_plane) {
        if points.iter().any(|point| (plane.project(*point) - point.xy()).norm() > tolerance) {
            let cause = "z is 0 throughout and the points are off the arms' plane, so x and y \
                         were taken in that plane, not in the world; remove the column z to say so";
            slips.add(Error::file(table.path(), cause), false);
        }
        return None;
    }
    let first = across(points.first()?);
    let distances = points.iter().map(|point| (across(point) - first).abs()).zip(&rows);
    let (distance, row) = distances.max_by(|a, b| a.0.total_cmp(&b.0))?;
    if distance > tolerance {
        let cause = format!(
            "x, y and z are a point of the world, {distance:.3} m across the arms' plane from the \
             first; the arms follow only its projection"
        );
        slips.add(table.error(row.line, cause), false);
    }
    Some(points.iter().map(projected).collect())
}
