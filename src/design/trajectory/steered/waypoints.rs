//! Reads waypoints from a CSV file, and brings them within reach.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use mas_gp_core::model::{Arm, Model, TaskSpace};
use mas_gp_core::support::{Error, Result};

use super::columns::{check_unread, columns, is_row_number};
use super::schedule::{Waypoint, decimate};
use super::{Limits, Region, distances_along, world_points};
use crate::design::files::Table;
use crate::design::slips::Slip;
use crate::design::slips::waypoints::{far_joint, far_point};

const MAX_WAYPOINTS: usize = 100_000;
/// In m or rad.
pub const MAX_COORDINATE: f64 = 1e6;
/// A first time above this many s is taken for a wall-clock timestamp, and rejected.
const LATEST_START: f64 = 3600.0;

pub struct Waypoints {
    /// At least one. Without a time column, all times are 0.
    pub points: Vec<Waypoint>,
    lines: Vec<usize>,
    path: PathBuf,
    pub is_timed: bool,
    /// Each cause begins with the file.
    pub slips: Vec<Slip>,
}

impl Waypoints {
    pub fn read(path: &Path, model: &Model) -> Result<Self> {
        let (table, outputs) = (Table::open(path)?, model.outputs());
        let columns = columns(&table, model)?;
        let is_timed = columns.len() > outputs;
        let mut waypoints = Self {
            points: Vec::new(),
            lines: Vec::new(),
            path: path.into(),
            is_timed,
            slips: Vec::new(),
        };
        let mut unread =
            BTreeSet::from_iter((0..table.header().len()).filter(|it| !columns.contains(it)));
        let world = world_points::columns(&table, model);
        unread.retain(|column| world.is_none_or(|[.., z]| *column != z));
        table.for_each_row(|row| {
            // A column of text or of gaps says nothing about the motion.
            let has_number = |&column: &usize| {
                let (name, cell) = (&table.header()[column], row.text(column));
                is_numeric(cell) && !is_row_number(name, cell, waypoints.points.len())
            };
            for column in Vec::from_iter(unread.iter().copied().filter(has_number)) {
                let ignored = check_unread(&table, column, is_timed, model)?;
                waypoints.slips.extend(ignored.map(Slip::new));
                unread.remove(&column);
            }
            let values = row.numbers(&columns)?;
            let (position, time) = values.split_at(outputs);
            let time = time.first().copied().unwrap_or(0.0);
            waypoints.check_next(position, time, model).map_err(|cause| row.error(cause))?;
            let position = super::point(position);
            waypoints.points.push(Waypoint { time, position, speed: f64::INFINITY });
            waypoints.lines.push(row.line());
            Ok(())
        })?;
        if waypoints.points.is_empty() {
            return Err(Error::file(path, "there are no waypoints"));
        }
        if let (Some(columns), Some(arm)) = (world, model.arm()) {
            let projected = world_points::in_plane(&table, columns, arm, &mut waypoints.slips)?;
            for (waypoint, position) in waypoints.points.iter_mut().zip(projected) {
                waypoint.position = super::point(&position);
            }
        }
        waypoints.slips.extend(table.layout_doubt().map(Slip::new));
        waypoints.slips.extend(waypoints.first_far_joint(model));
        Ok(waypoints)
    }

    fn first_far_joint(&self, model: &Model) -> Option<Slip> {
        let arm = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints))?;
        for (k, joint) in arm.task_joints().enumerate() {
            for (point, &line) in self.points.iter().zip(&self.lines) {
                if let Some(slip) = far_joint(joint, point.position[k]) {
                    return Some(self.on_line(line, slip));
                }
            }
        }
        None
    }

    fn on_line(&self, line: usize, slip: Slip) -> Slip {
        slip.after(format!("{}, line {line}:", self.path.display()))
    }

    fn check_next(&self, position: &[f64], time: f64, model: &Model) -> Result<(), String> {
        looks_like_degrees(model, position).map_or(Ok(()), Err)?;
        Err(match self.points.last() {
            _ if self.points.len() == MAX_WAYPOINTS => {
                format!("there are more waypoints than the limit, {MAX_WAYPOINTS}")
            }
            _ if position.iter().any(|entry| entry.abs() > MAX_COORDINATE) => {
                format!("a coordinate is above the limit, {MAX_COORDINATE:e}")
            }
            None if !(0.0..=LATEST_START).contains(&time) => {
                format!("the first time is {time}; give seconds from the start of the run")
            }
            Some(previous) if time < previous.time => {
                format!("the time goes back, from {} to {time} s", previous.time)
            }
            _ => return Ok(()),
        })
    }

    /// Moves the waypoints into the region, and puts the leader at the first. Returns a warning if
    /// any moved.
    pub fn confine(&mut self, region: &mut Region, arm: Option<&Arm>) -> Result<Option<String>> {
        let start = region.start_near(self.points[0].position)?;
        region.start_at(start);
        let (mut moves, mut previous) = (Vec::new(), None);
        for (waypoint, line) in self.points.iter_mut().zip(&self.lines) {
            let inside = match (previous, &*region) {
                (None, Region::Tool(_)) => start,
                _ => region.waypoint(previous.unwrap_or(start), waypoint.position),
            };
            if inside != waypoint.position {
                moves.push((line, (inside - waypoint.position).norm()));
            }
            (waypoint.position, previous) = (inside, Some(inside));
        }
        region.rewind(start);
        let (aim, unit) = match region {
            Region::Joints(_) => ("the joint limits", "rad or m"),
            Region::Tool(_) => {
                ("reach, along straight lines clear of singularities and joint limits", "m")
            }
            _ => ("reach", "m"),
        };
        let farthest = moves.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        if let (Some(arm), Some((line, distance))) = (arm, farthest)
            && !matches!(region, Region::Joints(_))
            && let Some(slip) = far_point(arm, *distance)
        {
            self.slips.push(self.on_line(**line, slip));
        }
        Ok(farthest.map(|(line, distance)| {
            format!(
                "{} of {} waypoints were moved to keep the formation within {aim}; that on line \
                 {line} the farthest, by {distance:.3} {unit}",
                moves.len(),
                self.points.len()
            )
        }))
    }

    /// The corners of the whole route, with detours where a straight line leaves a plane's region.
    pub fn polyline(mut self, limits: Limits, region: &mut Region) -> Vec<Waypoint> {
        if !self.is_timed {
            for k in 1..self.points.len() {
                let (previous, next) = (self.points[k - 1], self.points[k].position);
                self.points[k].time =
                    previous.time + (next - previous.position).norm() / limits.speed;
            }
        }
        // The leader waits at the first waypoint until its time.
        let mut polyline = vec![Waypoint { time: 0.0, ..self.points[0] }];
        for next in decimate(&self.points) {
            let from = polyline[polyline.len() - 1];
            let (corners, speeds): (Vec<_>, Vec<_>) =
                region.legs(from.position, next.position).into_iter().unzip();
            let distances: Vec<f64> = distances_along(from.position, &corners).collect();
            let total = distances.last().copied().unwrap_or_default();
            let top_speed = limits.speed_along(next.position - from.position);
            for ((position, speed), distance) in corners.into_iter().zip(speeds).zip(distances) {
                let share = if distance < total { distance / total } else { 1.0 };
                let time = from.time + (next.time - from.time) * share;
                polyline.push(Waypoint { time, position, speed: speed.min(top_speed) });
            }
        }
        region.rewind(polyline[0].position);
        polyline
    }
}

/// Whether a cell begins as a number does. So do `0:05` and `2 s`.
fn is_numeric(cell: &str) -> bool {
    cell.trim_start_matches(['-', '−', '–', '+', '.', ','])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// Names a joint whose position is beyond its limits and more than a turn. To confine such a
/// waypoint would send the arm to its limits.
fn looks_like_degrees(model: &Model, position: &[f64]) -> Option<String> {
    let arm = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints))?;
    arm.task_joints().zip(position).find_map(|(joint, &value)| {
        let [lower, upper] = joint.range?;
        let is_far = value.abs() > TAU + 0.01 && !(lower..=upper).contains(&value);
        (is_far && !joint.is_prismatic).then(|| {
            format!(
                "joint `{}` is at {value}, and its limits are {lower} to {upper}; give angles in \
                 rad, not in degrees",
                joint.name
            )
        })
    })
}
