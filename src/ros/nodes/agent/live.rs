//! Ticks an agent on its joint states as they come, without waiting for other nodes.

use mas_gp_core::controller::{Controller, Status};
use mas_gp_core::safety::{Handshake, LogEntry};
use mas_gp_core::support::Result;
use mas_gp_core::wire::{GuardState, Malformed, Stamp};

use super::AgentNode;
use super::operator::{EnableService, ForeignPublishers};
use crate::ros::launch::Backend;
use crate::ros::nodes::diagnostics::ArmHealth;
use crate::ros::nodes::guard::{ArmIo, BackgroundLog};
use crate::ros::nodes::plant::SimulatedReading;
use crate::ros::nodes::run::agent_name;
use crate::ros::nodes::{LONGEST_SPIN, Qos};

/// An agent of the simulated plant on the wall clock. It needs no guard, and no enabling.
pub async fn run_simulated(agent_node: AgentNode<'_>, agent: &mut Controller) -> Result<()> {
    let AgentNode { node, io, setup, index } = agent_node;
    let (model, settings) = (&setup.experiment.models[index], setup.settings());
    let (mut last, mut missed) = (None, 0);
    let mut reading = SimulatedReading::default();
    let mut command = vec![0.0; model.inputs()];
    while !node.is_over() {
        io.joint_states.wait(node, LONGEST_SPIN).await;
        let mut fits = None;
        io.joint_states.subscription.read_each(|joints| fits = Some(reading.read(joints, model)));
        let Some(fits) = fits else {
            io.send_status(agent, false, missed, None)?;
            continue;
        };
        if !fits {
            agent.ignore(Malformed);
            continue;
        }
        let tick_of = |stamp: Stamp, start| (stamp.since(start) * settings.rate).round() as u64;
        if let Some(last) = last.replace(reading.stamp) {
            missed += tick_of(reading.stamp, last).saturating_sub(1);
        }
        let tick = node.run().map_or(0, |run| tick_of(reading.stamp, run.start));

        io.check_emergency_stop(agent)?;
        io.receive_all(agent);
        if agent.update(&reading.measurement(), &mut command) != Status::Idle {
            io.send_torque(&command)?;
        }
        io.send_messages(agent, tick + 1 == settings.ticks())?;
        io.send_status(agent, true, missed, None)?;
    }
    Ok(())
}

/// An agent of an arm behind ros2_control, beside its guard. It gives the agent back at the end.
pub async fn run_real(agent_node: AgentNode<'_>, agent: Controller) -> (Result<()>, Controller) {
    let (arm, backup_guard) = match ArmIo::new(agent_node.node, agent_node.setup, agent_node.index)
    {
        Ok(parts) => parts,
        Err(error) => return (Err(error), agent),
    };
    let experiment = &agent_node.setup.experiment;
    let config = experiment.config(agent_node.index);
    let mut handshake = Handshake::new(agent, &config, experiment.delay_margin(), backup_guard);
    (drive(agent_node, arm, &mut handshake).await, handshake.agent)
}

async fn drive(
    agent_node: AgentNode<'_>,
    mut arm: ArmIo,
    handshake: &mut Handshake<Controller>,
) -> Result<()> {
    let AgentNode { node, io, setup, index } = agent_node;
    let log = BackgroundLog::new(&agent_name(index));
    handshake.forbid(setup.experiment.dangerous_slip(index));
    let mut guard = node.subscribe::<GuardState>(&io.names.guard_state, Qos::Newest)?;
    let mut service = EnableService::new(node, &io.names.enable)?;
    let mut foreign_publishers = ForeignPublishers::new(&io.names.commands);
    if setup.backend == Backend::Gazebo {
        handshake.enable_itself();
    } else {
        let call = format!("ros2 service call {} std_srvs/srv/SetBool", io.names.enable);
        log.write([LogEntry::Info(format!("disarmed; enable it with: {call} '{{data: true}}'"))]);
    }

    loop {
        io.joint_states.wait(node, ArmIo::POLL).await;
        arm.read(node, &mut io.joint_states)?;
        io.receive_all(&mut handshake.agent);
        handshake.set_emergency_stop(arm.emergency_stop.is_pressed());
        guard.read_each(|state| handshake.receive_guard(state));
        if let Some(torque) = arm.take_timeout_report() {
            handshake.receive_timeout(&torque);
        }
        if arm.take_interruption(node) {
            handshake.shut_down();
        }
        if let Some((outcome, backup)) = arm.stop_call.take_outcome().zip(handshake.backup()) {
            backup.stop_ended(outcome);
        }

        let has_ticked = handshake.step(&arm.joints, arm.steady());
        let actions = handshake.actions(&arm.joints, arm.steady());
        match actions.torque {
            Some(zeros) if actions.releases => io.send_release(&zeros)?,
            Some(torque) => io.send_torque(&torque)?,
            None => {}
        }
        if actions.report {
            io.send_state(|state| {
                handshake.agent.write_state(state);
                handshake.amend(state);
            })?;
        }
        if has_ticked {
            io.learning.send(&handshake.agent)?;
        }
        if actions.ask_manager {
            arm.controller.hurry();
        }
        if actions.secure {
            arm.stop_call.start();
        }

        // The rest may be slow, so it comes after the torque has been sent.
        // The guard watches the controller, unless there is none.
        if handshake.guard.is_none() {
            arm.poll_controller(io.has_subscriber());
            if let Some(backup) = handshake.backup() {
                backup.receive_controller(&arm.controller.monitor);
            }
        } else {
            arm.controller.pause();
        }
        let request = service.take_request();
        if request.is_some() || foreign_publishers.is_due() {
            handshake.set_subscriber(io.has_subscriber());
            handshake.set_foreign_publisher(foreign_publishers.look(node)?);
        }
        match request {
            Some(true) => handshake.enable(&arm.joints),
            Some(false) => handshake.disable(),
            None => {}
        }
        if let Some(answer) = handshake.take_answer() {
            log.write([service.answer(answer)]);
        }
        // The guard logs what concerns the joint states and the brakes, unless there is none.
        let log_entries = arm.take_log_entries();
        log.write(log_entries.filter(|_| handshake.guard.is_none()));
        log.write(handshake.take_log_entries());
        log.write(std::iter::from_fn(|| handshake.agent.take_notice()).map(LogEntry::from));
        let health = ArmHealth { joints: &arm.joints, guard: handshake.guard.as_ref() };
        io.send_status(&handshake.agent, has_ticked, arm.joints.missed(), Some(health))?;

        if let Some(outcome) = handshake.outcome() {
            if handshake.backup().is_some() {
                log.write(arm.leave_driver(node).await);
            }
            return outcome;
        }
    }
}
