//! Reads waypoints from a CSV file, and brings them within reach.

use std::path::Path;

use super::Roadmap;
use super::schedule::{Waypoint, decimate};
use crate::support::{Error, Result, Table, quoted};

const MAX_WAYPOINTS: usize = 100_000;
/// In m.
const MAX_COORDINATE: f64 = 1e6;
/// A first time above this many s is taken for a wall-clock timestamp, and rejected.
const LATEST_START: f64 = 3600.0;

const TIME_NAMES: [&str; 4] = ["t", "time", "seconds", "timestamp"];
const POSITION_NAMES: [[&str; 2]; 3] = [["x", "x1"], ["y", "x2"], ["z", "x3"]];

pub struct Waypoints {
    /// At least one. Without a time column, all times are 0.
    pub points: Vec<Waypoint>,
    lines: Vec<usize>,
    pub is_timed: bool,
}

impl Waypoints {
    pub fn read(path: &Path, outputs: usize) -> Result<Self> {
        let table = Table::read(path)?;
        let columns = columns(path, &table, outputs)?;
        let is_timed = columns.len() > outputs;
        let mut waypoints = Self { points: Vec::new(), lines: Vec::new(), is_timed };
        for row in table.rows(&columns)? {
            let (position, time) = row.values.split_at(outputs);
            let time = time.first().copied().unwrap_or(0.0);
            let cause = match waypoints.points.last() {
                _ if waypoints.points.len() == MAX_WAYPOINTS => {
                    format!("there are more waypoints than the limit, {MAX_WAYPOINTS}")
                }
                _ if position.iter().any(|entry| entry.abs() > MAX_COORDINATE) => {
                    format!("a coordinate is above the limit, {MAX_COORDINATE:e} m")
                }
                None if !(0.0..=LATEST_START).contains(&time) => {
                    format!("the first time is {time}; give seconds from the start of the run")
                }
                Some(previous) if time < previous.time => {
                    format!("the time goes back, from {} to {time} s", previous.time)
                }
                _ => {
                    waypoints.points.push(Waypoint { time, position: super::point(position) });
                    waypoints.lines.push(row.line);
                    continue;
                }
            };
            return Err(table.error(row.line, cause));
        }
        if waypoints.points.is_empty() {
            return Err(Error::file(path, "there are no waypoints"));
        }
        Ok(waypoints)
    }

    /// Moves the waypoints into the free space. Returns a warning if any moved.
    pub fn confine(&mut self, roadmap: &mut Roadmap) -> Option<String> {
        roadmap.start_at(roadmap.confine(self.points[0].position.xy()));
        let mut moves = Vec::new();
        for (waypoint, line) in self.points.iter_mut().zip(&self.lines) {
            let inside = roadmap.confine(waypoint.position.xy()).push(0.0);
            if inside != waypoint.position {
                moves.push((line, (inside - waypoint.position).norm()));
            }
            waypoint.position = inside;
        }
        let (line, distance) = moves.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(format!(
            "{} of {} waypoints were moved to keep the formation within reach; that on line \
             {line} the farthest, by {distance:.3} m",
            moves.len(),
            self.points.len()
        ))
    }

    /// The corners of the whole route, with detours where a straight line leaves the free space.
    pub fn polyline(mut self, max_speed: f64, roadmap: &mut Option<Roadmap>) -> Vec<Waypoint> {
        if !self.is_timed {
            for k in 1..self.points.len() {
                let (previous, next) = (self.points[k - 1], self.points[k].position);
                self.points[k].time = previous.time + (next - previous.position).norm() / max_speed;
            }
        }
        // The leader waits at the first waypoint until its time.
        let mut polyline = vec![Waypoint { time: 0.0, ..self.points[0] }];
        for next in decimate(&self.points) {
            let from = polyline[polyline.len() - 1];
            let corners = super::route(roadmap, from.position, next.position);
            let distances: Vec<f64> = super::distances_along(from.position, &corners).collect();
            let total = distances.last().copied().unwrap_or_default();
            polyline.extend(corners.iter().zip(distances).map(|(&position, distance)| {
                let share = if distance < total { distance / total } else { 1.0 };
                Waypoint { time: from.time + (next.time - from.time) * share, position }
            }));
        }
        polyline
    }
}

/// The position's columns, then the time's if there is one.
fn columns(path: &Path, table: &Table, outputs: usize) -> Result<Vec<usize>> {
    let wanted: Vec<_> = POSITION_NAMES[..outputs].iter().map(|names| names[0]).collect();
    let hint = format!("name the columns {}, and t if there are times", wanted.join(", "));
    if table.header().is_empty() {
        return match table.width() {
            0 => Err(Error::file(path, "there are no waypoints")),
            width if width == outputs => Ok((0..outputs).collect()),
            // One column more could be a time, a height or a row number.
            width => Err(Error::file(path, format!("{width} columns need a header: {hint}"))),
        };
    }
    let named = |names: &[&str; 2]| {
        let missing = || Error::file(path, format!("there is no column {}; {hint}", names[0]));
        table.column(names).ok_or_else(missing)
    };
    let mut columns = POSITION_NAMES[..outputs].iter().map(named).collect::<Result<Vec<_>>>()?;
    columns.extend(table.column(&TIME_NAMES));
    let looks_like_time =
        |name: &&String| name.to_lowercase().contains("time") || name.starts_with("t_");
    match table.header().iter().find(looks_like_time).filter(|_| columns.len() == outputs) {
        Some(name) => {
            let cause = format!("if column {} has the times, in s, name it t", quoted(name));
            Err(Error::file(path, cause + "; if not, remove it"))
        }
        None => Ok(columns),
    }
}
