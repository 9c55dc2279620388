//! Agents on simulated arms, over a network that the test controls.

mod arming;
mod learned_dynamics;
mod network;

use mas_gp_core::Controller;
use mas_gp_core::compensator::PeerMessages;
use mas_gp_core::notice::Notice;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, LeaderState, LearningStatus, Mode, Stamp};

use crate::design::Experiment;
use crate::design::tests::scenario;
use crate::design::trajectory::Leader;
use crate::lab::simulation::{SimulatedPlant, simulated_agent};

/// The number that stands for the leader in [`Rig::passes`].
const LEADER: u32 = 0;

struct Rig {
    experiment: Experiment,
    agents: Vec<Controller>,
    bodies: Vec<SimulatedPlant>,
    leader: Leader,
    latest: LeaderState,
    tick: u64,
    /// Whether a message gets from one agent's number to another's.
    passes: Box<dyn FnMut(u32, u32) -> bool>,
    /// How far each agent's clock is ahead, in ticks.
    skew: Vec<u64>,
    notices: Vec<Vec<Notice>>,
    allocations: u64,
}

impl Rig {
    fn new(
        name: &str,
        overrides: &[&str],
        new_agent: fn(&Experiment, usize) -> Result<Controller>,
    ) -> Self {
        let experiment = Experiment::new(&scenario(name, overrides).unwrap()).unwrap();
        let indices = 0..experiment.graph.len();
        let mut agents =
            Vec::from_iter(indices.clone().map(|i| new_agent(&experiment, i).unwrap()));
        // As a node does.
        agents.iter_mut().for_each(|agent| agent.reserve(usize::MAX).unwrap());
        Self {
            agents,
            bodies: indices.clone().map(|i| SimulatedPlant::of(&experiment, i).unwrap()).collect(),
            leader: experiment.leader.clone(),
            latest: LeaderState::default(),
            tick: 0,
            passes: Box::new(|_, _| true),
            skew: vec![0; indices.len()],
            notices: vec![Vec::new(); indices.len()],
            allocations: 0,
            experiment,
        }
    }

    fn step(&mut self) {
        let rate = self.experiment.settings().rate;
        let stamp = Stamp::of_tick(self.tick, rate);
        self.latest = self.leader.advance(stamp, self.tick, self.tick as f64 / rate).clone();
        let sent: Vec<_> =
            self.agents.iter().map(|agent| (agent.state(), peer_messages_of(agent))).collect();

        for (index, (agent, body)) in self.agents.iter_mut().zip(&mut self.bodies).enumerate() {
            let (graph, number) = (&self.experiment.graph, index as u32 + 1);
            let stamp = Stamp::of_tick(self.tick + self.skew[index], rate);
            let mut command = body.effort().to_vec();
            let tick = allocation_counter::measure(|| {
                if (self.passes)(LEADER, number) {
                    agent.receive_leader(&self.latest);
                }
                for &(from, _) in graph.neighbours(index) {
                    let (state, predictions) = &sent[from];
                    if self.tick > 0 && (self.passes)(state.agent, number) {
                        agent.receive_state(state);
                        if graph.peers(index).contains(&from) {
                            agent.receive_from_peer(predictions);
                        }
                    }
                }
                agent.update(&body.measurement(stamp), &mut command);
            });
            self.allocations += tick.count_total;
            assert!(agent.command().is_none_or(|u| u.iter().all(|torque| torque.abs() <= 150.0)));
            body.step(agent.command());
            self.notices[index].extend(std::iter::from_fn(|| agent.take_notice()));
        }
        self.tick += 1;
    }

    /// Runs on, and returns each tip's largest distance from its reference meanwhile, in m.
    fn run(&mut self, seconds: f64) -> Vec<f64> {
        let mut worst = vec![0.0_f64; self.agents.len()];
        for _ in 0..self.experiment.settings().whole_ticks(seconds) {
            self.step();
            for (worst, agent) in worst.iter_mut().zip(&self.agents) {
                let AgentState { state, offset, .. } = agent.state();
                let error = |entry: usize| state[entry] - offset[entry] - self.latest.state[entry];
                *worst = worst.max(error(0).hypot(error(1)));
            }
        }
        worst
    }

    fn modes(&self) -> Vec<Mode> {
        self.agents.iter().map(|agent| agent.state().mode).collect()
    }

    fn said(&self, index: usize, phrase: &str) -> bool {
        self.notices[index].iter().any(|notice| notice.to_string().contains(phrase))
    }
}

fn real_agent(experiment: &Experiment, index: usize) -> Result<Controller> {
    Controller::new(&experiment.config(index))
}

fn peer_messages_of(agent: &Controller) -> PeerMessages {
    let mut messages = PeerMessages::default();
    agent.write_predictions(&mut messages);
    messages
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

#[test]
fn a_tick_allocates_nothing() {
    let cases: [(&str, &[&str]); 4] = [
        ("manipulators", &["learning.max_samples=20"]),
        ("manipulators", &["learning.strategy=periodic", "learning.fusion=moe"]),
        ("manipulators_friction", &["learning.kernel=matern52"]),
        ("toy", &[]),
    ];
    for (scenario, overrides) in cases {
        let mut rig = Rig::new(scenario, overrides, simulated_agent);
        (0..400).for_each(|_| rig.step());
        assert!(rig.agents.iter().all(|agent| agent.state().samples > 20), "{scenario}");
        let (agent, mut state) = (&rig.agents[0], rig.agents[0].state());
        let mut predictions = peer_messages_of(agent);
        let filling = allocation_counter::measure(|| {
            agent.write_state(&mut state);
            agent.write_predictions(&mut predictions);
        });
        assert_eq!(rig.allocations + filling.count_total, 0, "{scenario} with {overrides:?}");
    }
}

#[test]
fn nor_does_one_with_the_physical_kernel_whatever_its_model_goes_through() {
    let mut rig = Rig::new("small_arms", &["plant.payload.at=5"], simulated_agent);
    rig.run(8.0);
    assert!(rig.said(1, "goes on with a new model"));
    let (mut messages, mut status) = (peer_messages_of(&rig.agents[1]), LearningStatus::default());
    while !rig.agents[1].write_learning_status(&mut status) {
        rig.step();
    }
    let filling = allocation_counter::measure(|| {
        rig.agents[1].write_predictions(&mut messages);
        rig.agents[1].write_learning_status(&mut status);
    });
    assert_eq!(rig.allocations + filling.count_total, 0);
    assert_eq!(messages.joints.unwrap().peers, [3]);
}
