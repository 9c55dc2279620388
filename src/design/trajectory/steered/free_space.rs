//! The leader positions at which every arm can reach its reference, whatever its offset does.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, PlanarArm};
use mas_gp_core::support::{Error, Result};
use nalgebra::{Vector2, vector};

use crate::design::scenario::Settings;
use crate::design::trajectory::formation;

/// The least elbow angle from stretched or folded, in rad. Nearer, joint speeds grow very large.
const MIN_BEND: f64 = 0.3;
/// [`FreeSpace::margin`], as a share of the shortest arm's reach.
const MARGIN_SHARE: f64 = 0.01;

/// The region of the plane in which the leader may move. All lengths are in m.
///
/// Agent i's offset stays in a disc of centre `c_i` and radius `ρ_i`. With `d_i` the signed
/// distance to its arm's workspace boundary, positive inside, the leader's clearance at p is
///
/// ```text
/// min_i (d_i(p + c_i) − ρ_i) − margin
/// ```
///
/// The leader can move that far in any direction. Each workspace is that of the elbow branch in
/// `plant.elbow`. Collisions between arms are not considered.
#[derive(Debug, Clone)]
pub struct FreeSpace {
    workspaces: Vec<Workspace>,
    /// In m. It allows for tracking errors, and for the corners that smoothing cuts.
    pub margin: f64,
}

impl FreeSpace {
    pub fn new(settings: &Settings, arms: &[(&Arm, &PlanarArm)]) -> Result<Self> {
        let margin = MARGIN_SHARE
            * arms.iter().map(|(_, planar)| planar.reach().1).fold(f64::INFINITY, f64::min);
        let mut workspaces: Vec<Workspace> = Vec::new();
        for (index, (arm, planar)) in arms.iter().enumerate() {
            let new = Workspace::new(settings, index, arm, planar)?;
            // Merge near-equal workspaces: most formations have few distinct ones.
            let apart = |known: &Workspace| (known.offset - new.offset).norm();
            let is_alike =
                |known: &&mut Workspace| known.boundary == new.boundary && apart(known) < margin;
            match workspaces.iter_mut().find(is_alike) {
                Some(known) => known.spread = known.spread.max(new.spread + apart(known)),
                None => workspaces.push(new),
            }
        }
        Ok(Self { workspaces, margin })
    }

    /// In m; negative outside.
    pub fn clearance(&self, point: Vector2<f64>) -> f64 {
        let clearances = self.workspaces.iter().map(|workspace| workspace.clearance(point));
        clearances.fold(f64::INFINITY, f64::min) - self.margin
    }

    /// Whether the segment keeps a clearance of `wanted`. If `from` has less, it must gain
    /// clearance.
    pub fn is_clear(&self, from: Vector2<f64>, to: Vector2<f64>, wanted: f64) -> bool {
        let (length, at_first) = ((to - from).norm(), self.clearance(from));
        let (mut gone, mut current) = (0.0, at_first);
        while current - wanted < length - gone && gone < length {
            gone = (gone + (current - wanted).max(self.margin / 4.0)).min(length);
            current = self.clearance(from.lerp(&to, gone / length));
            if current < wanted.min(at_first + gone / 10.0) {
                return false;
            }
        }
        true
    }

    /// Whether a route may use this segment: it keeps a clearance of half a margin.
    pub fn is_open(&self, from: Vector2<f64>, to: Vector2<f64>) -> bool {
        self.is_clear(from, to, self.margin / 2.0)
    }

    /// The nearest point with a clearance of one margin. The search is local, and may fail.
    pub fn nearest(&self, point: Vector2<f64>) -> Option<Vector2<f64>> {
        let mut best = self.escape(point)?;
        // Pulling `best` towards the point and escaping again slides it along the boundary.
        let mut pull = (point - best).norm().min(10.0 * self.margin);
        while pull > self.margin / 100.0 {
            let gain = |other: &Vector2<f64>| (best - point).norm() - (other - point).norm();
            match self.escape(best + (point - best).cap_magnitude(pull)) {
                Some(better) if gain(&better) > pull / 20.0 => best = better,
                _ => pull /= 2.0,
            }
        }
        Some(best)
    }

    /// A point with a clearance of one margin, found by following the clearance's gradient.
    fn escape(&self, mut point: Vector2<f64>) -> Option<Vector2<f64>> {
        let probe = self.margin * 1e-3;
        for _ in 0..20 {
            let current = self.clearance(point);
            if current >= self.margin {
                return Some(point);
            }
            let rise = |axis: Vector2<f64>| self.clearance(point + axis * probe) - current;
            let uphill = vector![rise(Vector2::x()), rise(Vector2::y())].try_normalize(0.0)?;
            point += uphill * (self.margin - current + probe);
        }
        None
    }

    /// The lower and upper corner of a bounding box.
    pub fn bounds(&self) -> [Vector2<f64>; 2] {
        let everywhere = [Vector2::repeat(f64::MIN), Vector2::repeat(f64::MAX)];
        self.workspaces.iter().fold(everywhere, |[low, high], each| {
            let centre = each.boundary.shoulder - each.offset;
            let radius = each.boundary.radii[1] - each.spread;
            [low.sup(&centre.add_scalar(-radius)), high.inf(&centre.add_scalar(radius))]
        })
    }
}

#[derive(Debug, Clone)]
struct Workspace {
    arm: Arm,
    boundary: WorkspaceBoundary,
    /// `c_i`, the centre of the offset's disc.
    offset: Vector2<f64>,
    /// `ρ_i`, the radius of that disc.
    spread: f64,
}

/// Two circles about the shoulder, and the arcs that the tip draws with the shoulder at a limit.
#[derive(Debug, Clone, PartialEq)]
struct WorkspaceBoundary {
    shoulder: Vector2<f64>,
    radii: [f64; 2],
    shoulder_range: Option<([f64; 2], [TipArc; 2])>,
}

/// The arc that the tip traces while only the elbow joint turns. It spans less than π.
#[derive(Debug, Clone, PartialEq)]
struct TipArc {
    elbow: Vector2<f64>,
    /// The end points, relative to the elbow.
    ends: [Vector2<f64>; 2],
}

impl Workspace {
    fn new(settings: &Settings, agent_index: usize, arm: &Arm, planar: &PlanarArm) -> Result<Self> {
        let margin = settings.safety.joint_margin;
        let [shoulder_limits, elbow_limits] = [0, 1].map(|k| arm.joints[arm.task.joints[k]].range);

        let min_bend = MIN_BEND.max(2.0 * settings.safety.singularity_margin).min(PI / 2.0);
        let bends = (0..=500).map(|k| min_bend + (PI - 2.0 * min_bend) * f64::from(k) / 500.0);
        let tips = bends.map(|bend| planar.shoulder + Vector2::x() * planar.distance_at(bend));
        let is_allowed = |q: &Vector2<f64>| {
            elbow_limits.is_none_or(|[low, high]| (low + margin..=high - margin).contains(&q.y))
        };
        let postures = tips.filter_map(|tip| starting_angles(arm, tip));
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
            let arc = |shoulder: f64| {
                let elbow = planar.elbow(vector![shoulder, 0.0]);
                let ends = [nearest, farthest].map(|q| planar.tip(vector![shoulder, q.y]) - elbow);
                TipArc { elbow, ends }
            };
            (range, range.map(arc))
        });
        let radii = [nearest, farthest].map(|q| (planar.tip(q) - planar.shoulder).norm());
        let boundary = WorkspaceBoundary { shoulder: planar.shoulder, radii, shoulder_range };
        let (offset, spread) = offset_disc(settings, agent_index)?;
        Ok(Self { arm: arm.clone(), boundary, offset, spread })
    }

    /// `d_i(p + c_i) − ρ_i`, in m, for the leader at p.
    fn clearance(&self, leader: Vector2<f64>) -> f64 {
        let tip = leader + self.offset;
        let distance = (tip - self.boundary.shoulder).norm();
        let in_ring = (distance - self.boundary.radii[0]).min(self.boundary.radii[1] - distance);
        let Some(([low, high], arcs)) = &self.boundary.shoulder_range else {
            return in_ring - self.spread;
        };
        let to_limit = arcs[0].distance(tip).min(arcs[1].distance(tip));
        let is_beyond = starting_angles(&self.arm, tip).is_some_and(|q| q.x < *low || q.x > *high);
        in_ring.min(if is_beyond { -to_limit } else { to_limit }) - self.spread
    }
}

impl TipArc {
    fn distance(&self, point: Vector2<f64>) -> f64 {
        let (radial, [first, last]) = (point - self.elbow, self.ends);
        let turn = first.perp(&last);
        if first.perp(&radial) * turn > 0.0 && radial.perp(&last) * turn > 0.0 {
            (radial.norm() - first.norm()).abs()
        } else {
            (radial - first).norm().min((radial - last).norm())
        }
    }
}

/// The centre and radius of a disc in which the agent's offset stays.
fn offset_disc(settings: &Settings, agent_index: usize) -> Result<(Vector2<f64>, f64)> {
    let samples = formation::samples(settings, agent_index, 2)?;
    let offsets = Vec::from_iter(samples.iter().map(|[at, _]| Vector2::from_column_slice(at)));
    let low = offsets.iter().fold(offsets[0], |low, offset| low.inf(offset));
    let high = offsets.iter().fold(offsets[0], |high, offset| high.sup(offset));
    let centre = (low + high) / 2.0;
    Ok((centre, offsets.iter().map(|offset| (offset - centre).norm()).fold(0.0, f64::max)))
}

fn starting_angles(arm: &Arm, tip: Vector2<f64>) -> Option<Vector2<f64>> {
    arm.starting_posture(tip.as_slice()).map(|q| arm.planar_angles(&q))
}
