//! How large each disturbance can be along the reference, as it counts at a tool.

use mas_gp_core::learning::OutputMap;
use mas_gp_core::model::{JointVector, Model};
use mas_gp_core::support::{Result, norm};
use mas_gp_core::wire::Stamp;
use nalgebra::{DMatrix, DVector};

use crate::design::scenario::{Settings, ShorthandOr, Start};
use crate::design::trajectory::{ReferencePoint, sweep_coordinates};
use crate::design::{Experiment, start_box};

/// The span of time that the risk refers to, in s.
const HOUR: f64 = 3600.0;
/// About how many times are looked at. Sizes change slowly along a reference.
const SAMPLES: usize = 400;
/// How many postures stand for all that live goals may ask for.
const POSTURES: usize = 100;

/// The entry `(i, j)` of each matrix is the size of a disturbance of agent j's outputs, measured by
/// how it would move agent i's tool. Only in joint space does that depend on i.
///
/// What is Gaussian counts with κ deviations, so that it stays within its size for an hour, but
/// for the risk.
pub struct Sizes {
    /// `f − f̂`, at the level that the trigger maintains and without any data.
    pub prediction: DMatrix<f64>,
    pub without_data: DMatrix<f64>,
    /// The step of `f̂` at a sample. Its deviation is at most that of `f − f̂` before it.
    pub model_update: DMatrix<f64>,
    /// By how much a held command misses the top derivative that it should give.
    pub held_command: DMatrix<f64>,
    /// For each block of the state, lowest derivative first.
    pub sensors: Vec<SensorSizes>,
    pub start: Vec<DMatrix<f64>>,
    /// The leader's top derivative, by agent.
    pub leader: DVector<f64>,
}

pub struct SensorSizes {
    /// Half an encoder's step. Rounding errors need not be independent.
    pub bounded: DMatrix<f64>,
    pub gaussian: DMatrix<f64>,
}

/// One agent's linear maps at one posture.
struct Maps {
    /// From its outputs to its tool.
    to_tool: DMatrix<f64>,
    /// From its measured positions to its outputs.
    from_sensors: DMatrix<f64>,
    /// With the physical kernel: f for an error of σ_o in each joint's torque.
    from_torques: Option<DMatrix<f64>>,
}

impl Sizes {
    pub fn along_reference(experiment: &Experiment, risk: f64) -> Result<Self> {
        let (settings, mut largest) = (experiment.settings(), LargestSizes::new(experiment));
        let (mut models, mut before) = (experiment.models.clone(), Vec::<ReferencePoint>::new());
        let (mut start, mut path) = (Vec::new(), experiment.leader.clone());
        let (mut due, spacing) = (0.0, settings.duration / SAMPLES as f64);
        sweep_coordinates(experiment, |now| {
            if before.is_empty() {
                let errors = |(index, at)| start_errors(settings, index, &models[index], at);
                start = now.iter().enumerate().map(errors).collect();
            }
            if before.first().is_some_and(|it| it.time >= due) {
                due += spacing;
                let pairs = models.iter_mut().zip(before.iter().zip(now));
                let misses = pairs.map(|(model, (at, next))| held_miss(settings, model, at, next));
                let misses = Vec::from_iter(misses);
                let top = &path.advance(Stamp::default(), 0, before[0].time).acceleration;
                largest.add(before.iter().map(|at| &at.coordinates[..]), &misses, top);
            }
            now.clone_into(&mut before);
            Ok(())
        })?;
        if settings.leader.topic.is_some() {
            largest.add_workspace();
        }
        Ok(largest.into_sizes(&start, risk))
    }
}

/// The largest of each size so far. Where a level is applied later, it is for a level of 1.
struct LargestSizes<'a> {
    experiment: &'a Experiment,
    /// For any direction of the outputs, by the agent whose tool it is.
    any_output: DVector<f64>,
    leader: DVector<f64>,
    sensors: DMatrix<f64>,
    torques: DMatrix<f64>,
    held_command: DMatrix<f64>,
}

impl<'a> LargestSizes<'a> {
    fn new(experiment: &'a Experiment) -> Self {
        let agents = experiment.graph.len();
        let zeros = DMatrix::zeros(agents, agents);
        Self {
            experiment,
            any_output: DVector::zeros(agents),
            leader: DVector::zeros(agents),
            sensors: zeros.clone(),
            torques: zeros.clone(),
            held_command: zeros,
        }
    }

    /// Takes each agent's coordinates at one time, by how much its held command misses there, and the
    /// leader's top derivative.
    fn add<'b>(
        &mut self,
        coordinates: impl Iterator<Item = &'b [f64]>,
        misses: &[DVector<f64>],
        leader_top: &[f64],
    ) {
        let Experiment { models, certificate, .. } = self.experiment;
        let agents = models.iter().zip(&certificate.agents).zip(coordinates);
        let maps = Vec::from_iter(
            agents.map(|((model, bounds), at)| Maps::new(model, bounds.torque_noise, at)),
        );
        let raise = |so_far: &mut f64, size: f64| *so_far = so_far.max(size);
        for (i, Maps { to_tool, .. }) in maps.iter().enumerate() {
            let together = |from: &DMatrix<f64>| longest_sum(&(to_tool * from));
            raise(&mut self.any_output[i], to_tool.singular_values().max());
            raise(&mut self.leader[i], (to_tool * DVector::from_column_slice(leader_top)).norm());
            for (j, source) in maps.iter().enumerate() {
                raise(&mut self.sensors[(i, j)], together(&source.from_sensors));
                raise(
                    &mut self.torques[(i, j)],
                    source.from_torques.as_ref().map_or(0.0, together),
                );
            }
            for (j, miss) in misses.iter().enumerate() {
                raise(&mut self.held_command[(i, j)], (to_tool * miss).norm());
            }
        }
    }

    fn add_workspace(&mut self) {
        let arms = self.experiment.models.iter().filter_map(Model::arm);
        let postures =
            Vec::from_iter(arms.map(|arm| Vec::from_iter(arm.dynamics.spread_postures(POSTURES))));
        let at_rest = vec![0.0; self.experiment.models[0].outputs()];
        for posture in 0..postures.iter().map(Vec::len).min().unwrap_or(0) {
            self.add(postures.iter().map(|of_arm| &of_arm[posture][..]), &[], &at_rest);
        }
    }

    /// `start` has the norm of each block of each agent's initial error.
    fn into_sizes(self, start: &[Vec<f64>], risk: f64) -> Sizes {
        let Experiment { graph, models, certificate, leader, .. } = self.experiment;
        let settings = self.experiment.settings();
        let (order, outputs) = (models[0].order(), models[0].outputs());
        // In each tick, every expert's prediction, the model's update and two sensors could each pass κ.
        let chances = |agent: usize| (4 + graph.peers(agent).len()) * models[agent].inputs();
        let chances = (0..graph.len()).map(chances).sum::<usize>() as f64 * settings.rate * HOUR;
        let kappa = |entries| deviations_for(entries, risk / chances);
        let at_tool = kappa(if models[0].arm().is_some() { 3 } else { outputs });

        let matrix =
            |entry: &dyn Fn(usize, usize) -> f64| DMatrix::from_fn(graph.len(), graph.len(), entry);
        let deviation = |i: usize, j: usize| {
            let bounds = certificate.agent(j);
            match bounds.torque_noise {
                Some(_) => bounds.eta_limit / bounds.floor * self.torques[(i, j)],
                None => bounds.bound.deviation(bounds.eta_limit) * self.any_output[i],
            }
        };
        // The joints' errors have been summed already, and the outputs' have not.
        let entries = if certificate.agent(0).torque_noise.is_some() { 1 } else { outputs };
        let noise_of = |j: usize| settings.for_agent(j).plant.sensor_noise.unwrap_or_default();
        let sensors = |block: usize| {
            let sized =
                |size: &dyn Fn(usize) -> f64| matrix(&|i, j| size(j) * self.sensors[(i, j)]);
            match block + 1 < order {
                true => SensorSizes {
                    bounded: sized(&|j| noise_of(j).step / 2.0),
                    gaussian: sized(&|j| at_tool * noise_of(j).position),
                },
                false => SensorSizes {
                    bounded: sized(&|_| 0.0),
                    gaussian: sized(&|j| at_tool * noise_of(j).velocity),
                },
            }
        };
        Sizes {
            prediction: matrix(&deviation) * kappa(entries),
            model_update: matrix(&deviation) * at_tool,
            without_data: matrix(&|i, j| certificate.agent(j).ceiling * self.any_output[i]),
            sensors: (0..order).map(sensors).collect(),
            start: (0..order).map(|k| matrix(&|i, j| start[j][k] * self.any_output[i])).collect(),
            // A steered leader can accelerate fully in any direction, and too briefly to be sampled.
            leader: match settings.leader.path {
                Some(_) => self.leader,
                None => &self.any_output * leader.bound,
            },
            held_command: self.held_command,
        }
    }
}

impl Maps {
    /// An arm's `coordinates` need only begin with its positions.
    fn new(model: &Model, label_noise: Option<JointVector>, coordinates: &[f64]) -> Self {
        /// For a derivative, in rad or m.
        const STEP: f64 = 1e-6;
        let (joints, outputs) = (model.inputs(), model.outputs());
        let Some(arm) = model.arm() else {
            let identity = DMatrix::identity(outputs, outputs);
            return Self { to_tool: identity.clone(), from_sensors: identity, from_torques: None };
        };
        let columns = |count: usize, column: &dyn Fn(JointVector) -> JointVector| {
            let each = |k| DVector::from_column_slice(&column(JointVector::unit(count, k)));
            DMatrix::from_columns(&Vec::from_iter((0..count).map(each)))
        };
        let (position, posture) = (&coordinates[..joints], arm.at(&coordinates[..joints]));
        let (output, unknown) = (arm.task.output(&posture), OutputMap::new(arm, position));
        let slope = |way| (arm.tool_at(&(output + way * STEP)) - arm.tool_at(&output)) / STEP;
        Self {
            to_tool: columns(outputs, &|way| JointVector::of(slope(way).as_slice())),
            from_sensors: columns(joints, &|way| arm.task.velocity(&posture, &way)),
            from_torques: label_noise.map(|noise| {
                columns(joints, &|way| unknown.unknown(way.zip_map(&noise, |unit, it| unit * it)))
            }),
        }
    }
}

/// How many deviations the norm of a Gaussian vector passes with at most this probability. For more
/// than one entry it solves Chernoff's bound `(x/p)^(p/2) exp((p − x)/2)` for the square x.
fn deviations_for(entries: usize, probability: f64) -> f64 {
    let (count, square) = (entries as f64, -2.0 * probability.ln());
    let improve = |x: f64, _| square + count + count * (x / count).ln();
    if entries == 1 { square.sqrt() } else { (0..20).fold(square + count, improve).sqrt() }
}

/// The longest that a sum of the columns can be, with a factor within ±1 for each. That takes one
/// trial for each choice of signs, so a long list is split, which can only overstate it.
fn longest_sum(columns: &DMatrix<f64>) -> f64 {
    const AT_ONCE: usize = 7;
    let of_part = |first: usize| {
        let part = columns.columns(first, AT_ONCE.min(columns.ncols() - first));
        let (mut sum, mut signs) = (part.column_sum(), [1.0; AT_ONCE]);
        let mut longest = sum.norm_squared();
        for choice in 1..1_usize << (part.ncols() - 1) {
            // In a Gray code, each choice differs from the one before in one sign.
            let flipped = choice.trailing_zeros() as usize;
            signs[flipped] *= -1.0;
            sum.axpy(2.0 * signs[flipped], &part.column(flipped), 1.0);
            longest = longest.max(sum.norm_squared());
        }
        longest.sqrt()
    };
    (0..columns.ncols()).step_by(AT_ONCE).map(of_part).sum()
}

/// The top derivative that the command for one point of the reference gives in the middle of the
/// time in which it acts, less the one that is wanted then. Looking ahead removes it.
fn held_miss(
    settings: &Settings,
    model: &mut Model,
    at: &ReferencePoint,
    next: &ReferencePoint,
) -> DVector<f64> {
    let mut given = DVector::zeros(model.outputs());
    if settings.control.look_ahead {
        return given;
    }
    let horizon = settings.period() / 2.0 + settings.plant.command_delay;
    let (mut input, mut ahead) = (vec![0.0; model.inputs()], at.coordinates.clone());
    model.input_for(&at.coordinates, &at.reference.top, &mut input);
    model.advance(&at.coordinates, &at.reference.top, horizon, &mut ahead);
    model.acceleration(&ahead, &input, given.as_mut_slice());
    let [top, next_top] = [at, next].map(|it| DVector::from_column_slice(&it.reference.top));
    given - top.lerp(&next_top, horizon / (next.time - at.time))
}

/// The norm of each block of the largest error with which a simulated agent can start.
fn start_errors(settings: &Settings, index: usize, model: &Model, at: &ReferencePoint) -> Vec<f64> {
    let ranges: Vec<[f64; 2]> = match &settings.plant.start {
        ShorthandOr::Shorthand(Start::Reference) => Vec::new(),
        ShorthandOr::Shorthand(Start::Random) => {
            start_box(settings, model).map_or(Vec::new(), |(_, ranges)| ranges.to_vec())
        }
        ShorthandOr::List(states) => states[index].iter().map(|&entry| [entry; 2]).collect(),
    };
    let mut errors = vec![0.0; model.dimension()];
    for ((error, [low, high]), wanted) in errors.iter_mut().zip(ranges).zip(&at.reference.state) {
        *error = (low - wanted).abs().max((high - wanted).abs());
    }
    errors.chunks(model.outputs()).map(|block| norm(block.iter().copied())).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_longest_sum_is_that_of_the_best_signs() {
        let columns = DMatrix::from_column_slice(2, 3, &[1.0, 0.0, -2.0, 0.0, 0.0, 4.0]);
        assert_relative_eq!(longest_sum(&columns), 5.0);
        assert_relative_eq!(longest_sum(&DMatrix::identity(9, 9)), 7_f64.sqrt() + 2_f64.sqrt());
    }

    #[test]
    fn the_deviations_are_a_little_above_the_exact_quantiles() {
        // Of the normal distribution, and of χ with two degrees of freedom: √(−2 ln δ).
        for (entries, exact) in [(1, 6.467), (2, 6.786)] {
            assert!((exact..1.1 * exact).contains(&deviations_for(entries, 1e-10)));
        }
    }
}
