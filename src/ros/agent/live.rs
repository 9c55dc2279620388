//! Ticks an agent on its joint states as they come, waiting for no one.

use super::Wiring;
use super::operator::{EnableService, RivalWatch};
use crate::agent::{Agent, Measurement};
use crate::launch::Backend;
use crate::ros::diagnostics::ArmHealth;
use crate::ros::guard::{ArmLink, Voice};
use crate::ros::plant::Reading;
use crate::ros::run::agent_name;
use crate::ros::{LONGEST_SPIN, Node, Qos, Setup};
use crate::safety::{Pilot, Remark};
use crate::support::Result;
use crate::wire::GuardStatus;

/// An agent of the simulated plant on the wall clock. It needs no guard, and no enabling.
pub async fn run_simulated(
    node: &mut Node,
    wiring: &mut Wiring,
    agent: &mut Agent,
    setup: &Setup,
    index: usize,
) -> Result<()> {
    let (model, rate) = (&setup.experiment.models[index], setup.settings().rate);
    let (mut last, mut missed) = (None, 0);
    while !node.is_over() {
        node.spin(LONGEST_SPIN).await;
        let Some(first) = wiring.joint_states.drain().last() else { continue };
        node.catch_up().await;
        let newest = wiring.joint_states.drain().last().unwrap_or(first);
        let Some(Reading { stamp, coordinates, effort }) = Reading::of(&newest, model) else {
            agent.count_malformed();
            continue;
        };
        if let Some(last) = last.replace(stamp) {
            missed += ((stamp.since(last) * rate).round() as u64).saturating_sub(1);
        }

        wiring.heed_emergency_stop(agent)?;
        wiring.hear_all(agent);
        agent.tick(&Measurement { stamp, coordinates: &coordinates, effort: Some(&effort) });
        wiring.send_command(agent)?;
        wiring.send_news(agent)?;
        wiring.diagnostics.publish_if_due(agent, missed, None)?;
        wiring.send_transforms(agent)?;
    }
    Ok(())
}

/// An agent of an arm behind ros2_control, beside its guard.
pub async fn run_real(
    node: &mut Node,
    wiring: &mut Wiring,
    agent: &mut Agent,
    setup: &Setup,
    index: usize,
) -> Result<()> {
    let voice = Voice::new(&agent_name(index));
    let (mut link, spare_guard) = ArmLink::new(node, setup, index)?;
    let mut pilot = Pilot::new(&setup.settings().safety, spare_guard);
    let mut guard = node.subscribe::<GuardStatus>(&wiring.names.guard, Qos::Newest)?;
    let mut service = EnableService::new(node, &wiring.names.enable)?;
    let mut rivals = RivalWatch::new(&wiring.names.commands);
    if setup.backend == Backend::Gazebo {
        pilot.enable_itself();
    } else {
        let call = format!("ros2 service call {} std_srvs/srv/SetBool", wiring.names.enable);
        voice.say([Remark::Info(format!("disarmed; enable it with: {call} '{{data: true}}'"))]);
    }

    loop {
        link.wait(node, &mut wiring.joint_states).await?;
        wiring.hear_all(agent);
        pilot.set_emergency_stop(agent, link.is_emergency());
        guard.drain().for_each(|status| pilot.hear_guard(agent, &status));
        // The guard watches the controller, unless there is none.
        if pilot.guard().is_none() {
            link.poll_controller(wiring.has_controller());
            pilot.hear_controller(&link.controller.watch);
        } else {
            link.controller.pause();
        }
        if link.take_interruption(node) {
            pilot.leave(agent);
        }
        if let Some(outcome) = link.take_stop_outcome() {
            pilot.stop_ended(outcome);
        }

        let has_ticked = pilot.step(agent, &link.joints, link.steady());
        let orders = pilot.orders(&link.joints, link.steady());
        if let Some(torque) = orders.torque {
            wiring.send_torque(&torque)?;
        }
        if orders.report {
            wiring.send_state(&pilot.state(agent))?;
        }
        if has_ticked {
            wiring.send_learning(agent)?;
        }
        if orders.secure {
            link.secure();
        }

        // What may take time comes after the torque.
        let request = service.take_request();
        if request.is_some() || rivals.is_due() {
            pilot.set_controller(wiring.has_controller());
            pilot.set_rival(agent, rivals.look(node)?);
        }
        match request {
            Some(true) => pilot.enable(agent, &link.joints),
            Some(false) => pilot.disable(agent),
            None => {}
        }
        if let Some(answer) = pilot.take_answer() {
            voice.say([service.answer(answer)]);
        }
        // The guard tells of the arm's joint states and brakes, unless there is none.
        let remarks = link.take_remarks();
        voice.say(remarks.filter(|_| pilot.guard().is_none()));
        voice.say(pilot.take_remarks());
        voice.say(std::iter::from_fn(|| agent.take_notice()).map(Remark::from));
        let health = ArmHealth { joints: &link.joints, guard: pilot.guard() };
        wiring.diagnostics.publish_if_due(agent, link.joints.missed(), Some(health))?;
        if has_ticked {
            wiring.send_transforms(agent)?;
        }

        if let Some(outcome) = pilot.outcome() {
            return outcome;
        }
    }
}
