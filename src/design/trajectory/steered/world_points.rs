//! Waypoints with x, y and z, for arms that work in a plane.

use mas_gp_core::model::{Arm, JointVector, Model};
use mas_gp_core::support::{Error, Result};
use nalgebra::Vector3;

use super::waypoints::MAX_COORDINATE;
use crate::design::files::Table;
use crate::design::slips::Slip;

/// Points this close to one plane lie in it, as a share of the arm's length. People round.
const FLATNESS: f64 = 0.005;

/// The columns x, y and z, if the table has all three and the arms work in a plane.
pub fn columns(table: &Table, model: &Model) -> Option<[usize; 3]> {
    model.arm()?.task.planar()?;
    Some([table.column(&["x"])?, table.column(&["y"])?, table.column(&["z"])?])
}

/// Each row's point of the world, in the plane's coordinates, as a live goal's would be. There are
/// none if the table's x and y are those coordinates already.
pub fn in_plane(
    table: &Table,
    columns: [usize; 3],
    arm: &Arm,
    slips: &mut Vec<Slip>,
) -> Result<Vec<JointVector>> {
    let mut has_z = false;
    table.for_each_row(|row| {
        has_z |= !row.text(columns[2]).is_empty();
        Ok(())
    })?;
    let Some(plane) = arm.task.planar().map(|planar| planar.plane).filter(|_| has_z) else {
        return Ok(Vec::new());
    };
    table.check_columns(&columns)?;
    let (mut points, mut lines) = (Vec::new(), Vec::new());
    table.for_each_row(|row| {
        let point = Vector3::from_vec(row.numbers(&columns)?);
        if point.z.abs() > MAX_COORDINATE {
            return Err(row.error(format!("z is above the limit, {MAX_COORDINATE:e}")));
        }
        points.push(point);
        lines.push(row.line());
        Ok(())
    })?;
    let tolerance = FLATNESS * arm.length();
    let projected = |point: &Vector3<f64>| JointVector::of(plane.project(*point).as_slice());
    let across = |point: &Vector3<f64>| plane.normal().dot(point);

    // Poses that were recorded without a frame have the plane's x and y, and a z of 0.
    let own = across(&arm.tool_at(&[0.0; 2]));
    let is_off_plane = |point| (across(point) - own).abs() > tolerance;
    if points.iter().all(|point| point.z == 0.0) && points.iter().any(is_off_plane) {
        if points.iter().any(|point| (plane.project(*point) - point.xy()).norm() > tolerance) {
            let cause = "z is 0 throughout and the points are off the arms' plane, so x and y \
                         were taken in that plane, not in the world; remove the column z to say so";
            slips.push(Slip::new(Error::file(table.path(), cause)));
        }
        return Ok(Vec::new());
    }
    let distances = points.iter().map(|point| (across(point) - across(&points[0])).abs());
    if let Some((distance, line)) = distances.zip(lines).max_by(|a, b| a.0.total_cmp(&b.0))
        && distance > tolerance
    {
        let cause = format!(
            "x, y and z are a point of the world, {distance:.3} m across the arms' plane from the \
             first; the arms follow only its projection"
        );
        slips.push(Slip::new(table.error(line, cause)));
    }
    Ok(points.iter().map(projected).collect())
}
