//! How a scenario's unknown dynamics differ from those that the bounds assume.

use mas_gp_core::model::Arm;

use crate::design::Experiment;
use crate::design::scenario::{Payload, Settings};

pub fn broken(experiment: &Experiment) -> Vec<Option<String>> {
    let settings = experiment.settings();
    match settings.learning.is_physical() {
        true => vec![unlike_peers(experiment), late_payload(settings), formulas(settings)],
        false => vec![varying_f(experiment), other_links(settings)],
    }
}

fn payload_of(settings: &Settings, index: usize) -> Option<Payload> {
    settings.for_agent(index).plant.payload.filter(|payload| payload.mass > 0.0)
}

fn has_same_friction(experiment: &Experiment, one: usize, other: usize) -> bool {
    let settings = experiment.settings();
    let friction_of = |index: usize| {
        let arm = experiment.models[index].arm();
        let in_urdf = arm.iter().flat_map(|arm| arm.description.joint_dynamics()).enumerate();
        let in_urdf = Vec::from_iter(in_urdf.filter(|(_, dynamics)| *dynamics != [0.0; 2]));
        (settings.for_agent(index).plant.friction.clone(), in_urdf)
    };
    friction_of(one) == friction_of(other)
}

fn varying_f(experiment: &Experiment) -> Option<String> {
    let (settings, agents) = (experiment.settings(), 0..experiment.graph.len());
    let has_payload = agents.clone().any(|index| payload_of(settings, index).is_some());
    let frictions_differ = !agents.skip(1).all(|index| has_same_friction(experiment, index, 0));
    let cause = match (frictions_differ, has_payload) {
        (true, true) => "the arms differ in friction, and a payload makes f depend on the torque",
        (true, false) => "the arms differ in friction",
        (false, true) => "a payload makes f depend on the torque",
        (false, false) => return None,
    };
    Some(format!("the bounds assume one fixed function f of the state for all agents, but {cause}"))
}

fn other_links(settings: &Settings) -> Option<String> {
    let has_true_urdf = settings.each_agent().any(|agent| agent.plant.true_urdf.is_some());
    has_true_urdf.then(|| {
        "the bounds assume that f is a function of the state, but where the masses of true_urdf \
         differ from the model's, it depends on the torque too"
            .to_owned()
    })
}

/// Arms with different URDFs do not use each other's predictions, so they may differ freely.
fn unlike_peers(experiment: &Experiment) -> Option<String> {
    let Experiment { graph, models, .. } = experiment;
    let settings = experiment.settings();
    let fingerprints = Vec::from_iter(models.iter().map(|it| it.arm().map(Arm::joint_fingerprint)));
    let true_urdf = |index| settings.for_agent(index).plant.true_urdf.clone();
    let differ = |one: usize, other: usize| {
        fingerprints[one] == fingerprints[other]
            && (!has_same_friction(experiment, one, other)
                || payload_of(settings, one) != payload_of(settings, other)
                || true_urdf(one) != true_urdf(other))
    };
    let has_unlike_peer = |agent| graph.peers(agent).iter().any(|&peer| differ(agent, peer));
    (settings.learning.cooperate && (0..graph.len()).any(has_unlike_peer)).then(|| {
        "the bounds assume that peers have the same unknown torque, but they differ in friction, \
         payload or true_urdf: an agent trusts a peer less only once that has missed its labels"
            .to_owned()
    })
}

fn late_payload(settings: &Settings) -> Option<String> {
    let payloads = (0..settings.graph.agents).filter_map(|index| payload_of(settings, index));
    let times = payloads.map(|payload| payload.at).filter(|&at| at > 0.0 && at < settings.duration);
    times.reduce(f64::min).map(|at| {
        format!(
            "the bounds assume an arm that does not change, but a payload is attached at {at} s: \
             they do not hold from then until a new model has taken over"
        )
    })
}

fn formulas(settings: &Settings) -> Option<String> {
    (!settings.plant.unknown.is_empty()).then(|| {
        "the bounds assume that the physical kernel can represent all that is unknown, which is \
         friction and masses, but plant.unknown adds formulas of its own"
            .to_owned()
    })
}
