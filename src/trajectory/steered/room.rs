//! Where the leader may go, so that every arm can follow whatever its offset does.

use std::f64::consts::PI;

use nalgebra::{Vector2, vector};

use crate::model::Arm;
use crate::scenario::Settings;
use crate::support::{Error, Result};
use crate::trajectory::formation::Formation;
use crate::trajectory::sweep;

type Point = Vector2<f64>;

/// The elbow stays this far from stretched and folded, in rad, where its speed would soar.
const LEAST_BEND: f64 = 0.3;
/// Real arms run past `duration`, so offsets are looked at over at least this many s.
const LEAST_HORIZON: f64 = 60.0;
/// [`Room::slack`], as a share of the shortest arm's reach.
const SLACK: f64 = 0.01;

/// The leader's part of the plane.
///
/// Agent i's offset stays in a disc of centre `c_i` and radius `ρ_i`. If `d_i` is the signed
/// distance to the edge of its arm's workspace, positive inside, the leader has at p the room
///
/// ```text
/// min_i (d_i(p + c_i) − ρ_i) − slack
/// ```
///
/// It can move that far in any direction. The workspace is the one with the elbow on the side of
/// `plant.elbow`. Other arms are no part of it.
#[derive(Debug, Clone)]
pub struct Room {
    workspaces: Vec<Workspace>,
    /// In m, for tracking errors and for what smoothing takes off a curve.
    pub slack: f64,
}

impl Room {
    pub fn new(settings: &Settings, arms: &[&Arm]) -> Result<Self> {
        let slack = SLACK * arms.iter().map(|arm| arm.reach().1).fold(f64::INFINITY, f64::min);
        let mut workspaces: Vec<Workspace> = Vec::new();
        for (index, arm) in arms.iter().enumerate() {
            let new = Workspace::new(settings, index, arm)?;
            // Most formations have few that differ, however many agents they have.
            let apart = |known: &Workspace| (known.offset - new.offset).norm();
            let is_alike = |known: &&mut Workspace| known.edge == new.edge && apart(known) < slack;
            match workspaces.iter_mut().find(is_alike) {
                Some(known) => known.spread = known.spread.max(new.spread + apart(known)),
                None => workspaces.push(new),
            }
        }
        Ok(Self { workspaces, slack })
    }

    /// In m; negative outside.
    pub fn at(&self, point: Point) -> f64 {
        let rooms =
            self.workspaces.iter().map(|each| each.depth(point + each.offset) - each.spread);
        rooms.fold(f64::INFINITY, f64::min) - self.slack
    }

    /// Whether the straight way keeps this much room. From a point with less, it must gain room.
    pub fn is_clear(&self, from: Point, to: Point, wanted: f64) -> bool {
        let (length, at_first) = ((to - from).norm(), self.at(from));
        let (mut gone, mut room) = (0.0, at_first);
        while room - wanted < length - gone && gone < length {
            gone = (gone + (room - wanted).max(self.slack / 4.0)).min(length);
            room = self.at(from.lerp(&to, gone / length));
            if room < wanted.min(at_first + gone / 10.0) {
                return false;
            }
        }
        true
    }

    /// The nearest point with this much room, among those around where an escape leads.
    pub fn nearest(&self, point: Point, wanted: f64) -> Option<Point> {
        let mut best = self.escape(point, wanted)?;
        // Pulling it back towards the point makes it slide along the edge, into a corner.
        let mut pull = (point - best).norm().min(10.0 * self.slack);
        while pull > self.slack / 100.0 {
            let gain = |other: &Point| (best - point).norm() - (other - point).norm();
            match self.escape(best + (point - best).cap_magnitude(pull), wanted) {
                Some(better) if gain(&better) > pull / 20.0 => best = better,
                _ => pull /= 2.0,
            }
        }
        Some(best)
    }

    /// A point with this much room, found by going straight away from the nearest edge.
    fn escape(&self, mut point: Point, wanted: f64) -> Option<Point> {
        let probe = self.slack * 1e-3;
        for _ in 0..20 {
            let room = self.at(point);
            if room >= wanted {
                return Some(point);
            }
            let rise = |direction: Point| self.at(point + direction * probe) - room;
            let uphill = vector![rise(Point::x()), rise(Point::y())].try_normalize(0.0)?;
            point += uphill * (wanted - room + probe);
        }
        None
    }

    /// The lowest and the highest corner of a box around it.
    pub fn bounds(&self) -> [Point; 2] {
        let everywhere = [Point::repeat(f64::MIN), Point::repeat(f64::MAX)];
        self.workspaces.iter().fold(everywhere, |[low, high], each| {
            let centre = each.edge.shoulder - each.offset;
            let radius = each.edge.radii[1] - each.spread;
            [low.sup(&centre.add_scalar(-radius)), high.inf(&centre.add_scalar(radius))]
        })
    }
}

#[derive(Debug, Clone)]
struct Workspace {
    arm: Arm,
    edge: Edge,
    /// `c_i`.
    offset: Point,
    /// `ρ_i`.
    spread: f64,
}

/// Two circles about the shoulder, and the arcs that the tip draws with the shoulder at a limit.
#[derive(Debug, Clone, PartialEq)]
struct Edge {
    shoulder: Point,
    radii: [f64; 2],
    shoulder_range: Option<([f64; 2], [Sweep; 2])>,
}

/// The arc that the tip draws about a resting elbow: less than half a circle.
#[derive(Debug, Clone, PartialEq)]
struct Sweep {
    elbow: Point,
    /// From the elbow.
    ends: [Point; 2],
}

impl Workspace {
    fn new(settings: &Settings, agent_index: usize, arm: &Arm) -> Result<Self> {
        let margin = settings.safety.joint_margin;
        let [shoulder_limits, elbow_limits] = arm.limits().map(|limits| limits.position);

        let least_bend = LEAST_BEND.max(2.0 * settings.safety.singularity_margin).min(PI / 2.0);
        let bends = (0..=500).map(|k| least_bend + (PI - 2.0 * least_bend) * f64::from(k) / 500.0);
        let tips = bends.map(|bend| arm.base() + Point::x() * arm.distance_at(bend));
        let is_allowed = |q: &Point| {
            elbow_limits.is_none_or(|[low, high]| (low + margin..=high - margin).contains(&q.y))
        };
        let postures = tips.filter_map(|tip| arm.starting_angles(tip));
        let mut allowed = postures.skip_while(|q| !is_allowed(q)).take_while(is_allowed);
        let (Some(farthest), Some(nearest)) = (allowed.next(), allowed.last()) else {
            let agent = agent_index + 1;
            let cause =
                format!("the limits of arm {agent} leave no room on this side; try the other");
            return Err(Error::key("plant.elbow", cause));
        };

        let shoulder_range = shoulder_limits.map(|[low, high]| {
            // Within one turn, each point of the plane has one shoulder angle.
            let middle = (low + high) / 2.0;
            let range = [(low + margin).max(middle - PI), (high - margin).min(middle + PI)];
            let sweep = |shoulder: f64| {
                let elbow = arm.elbow(vector![shoulder, 0.0]);
                let ends = [nearest, farthest].map(|q| arm.tip(vector![shoulder, q.y]) - elbow);
                Sweep { elbow, ends }
            };
            (range, range.map(sweep))
        });
        let radii = [nearest, farthest].map(|q| (arm.tip(q) - arm.base()).norm());
        let edge = Edge { shoulder: arm.base(), radii, shoulder_range };
        let (offset, spread) = offset_disc(settings, agent_index)?;
        Ok(Self { arm: arm.clone(), edge, offset, spread })
    }

    /// `d_i`.
    fn depth(&self, tip: Point) -> f64 {
        let distance = (tip - self.edge.shoulder).norm();
        let in_ring = (distance - self.edge.radii[0]).min(self.edge.radii[1] - distance);
        let Some(([low, high], sweeps)) = &self.edge.shoulder_range else { return in_ring };
        let to_limit = sweeps[0].distance(tip).min(sweeps[1].distance(tip));
        let is_beyond = self.arm.starting_angles(tip).is_some_and(|q| q.x < *low || q.x > *high);
        in_ring.min(if is_beyond { -to_limit } else { to_limit })
    }
}

impl Sweep {
    fn distance(&self, point: Point) -> f64 {
        let (way, [first, last]) = (point - self.elbow, self.ends);
        let turn = first.perp(&last);
        if first.perp(&way) * turn > 0.0 && way.perp(&last) * turn > 0.0 {
            (way.norm() - first.norm()).abs()
        } else {
            (way - first).norm().min((way - last).norm())
        }
    }
}

/// The centre and radius of a disc in which the agent's offset stays.
fn offset_disc(settings: &Settings, agent_index: usize) -> Result<(Point, f64)> {
    let mut formation = Formation::new(settings, agent_index, 1, 2)?;
    let mut offsets = Vec::new();
    for phase in sweep::times(settings, settings.duration.max(LEAST_HORIZON)) {
        let mut offset = Point::zeros();
        formation.sample(phase, 0.0, offset.as_mut_slice(), &mut [0.0; 2]);
        match offset.iter().position(|entry| !entry.is_finite()) {
            None => offsets.push(offset),
            Some(_) if phase > settings.duration => break,
            Some(output) => return Err(sweep::undefined_offset(agent_index, output, phase)),
        }
    }
    let corner =
        |pick: fn(&Point, &Point) -> Point| offsets.iter().fold(offsets[0], |a, b| pick(&a, b));
    let centre = (corner(Point::inf) + corner(Point::sup)) / 2.0;
    Ok((centre, offsets.iter().map(|offset| (offset - centre).norm()).fold(0.0, f64::max)))
}
