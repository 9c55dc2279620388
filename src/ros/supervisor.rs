//! Starts a plan's processes, watches them, and ends them: what `ros2 launch` would do.

use std::os::unix::process::ExitStatusExt;
use std::process::{Output, Stdio};
use std::time::Duration;

use futures::future::LocalBoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use rustix::process::{Pid, Signal, getppid, kill_process_group, set_parent_process_death_signal};
use tokio::process::Command;
use tokio::time::{Instant, sleep, sleep_until};

use super::signals::Signals;
use crate::launch::{EndsRun, Plan, Process, Role};
use crate::support::{Error, Result};

/// Holds the supervisor's process id, in the environment of its nodes.
const SUPERVISOR: &str = "MAS_GP_SUPERVISOR";

const RESTART_DELAY: Duration = Duration::from_secs(1);

/// Whether a supervisor started this node. If so, the node prints its error to standard output, and
/// the supervisor reports it once, however many nodes fail with it.
pub fn is_supervised() -> bool {
    std::env::var_os(SUPERVISOR).is_some()
}

/// Asks Linux to send this node SIGTERM when its supervisor dies, even of SIGKILL.
pub fn end_with_supervisor() -> Result<()> {
    let Ok(supervisor) = std::env::var(SUPERVISOR) else { return Ok(()) };
    set_parent_process_death_signal(Some(Signal::TERM)).map_err(Error::run)?;
    if Pid::as_raw(getppid()).to_string() != supervisor {
        return Err(Error::run("the process that started this node is gone"));
    }
    Ok(())
}

/// Runs the plan to its end. Returns what the recorder printed, if there is one.
pub async fn run(plan: &Plan) -> Result<Option<String>> {
    let mut supervisor = Supervisor {
        plan,
        signals: Signals::new()?,
        running: vec![None; plan.processes.len()],
        events: FuturesUnordered::new(),
        recorder: None,
        guard_failure: None,
    };
    let outcome = supervisor.watch().await;
    if plan.backend.is_real() {
        // The arms come to rest while their drivers and the recorder are still there.
        supervisor.stop(|role| matches!(role, Role::Agent | Role::Guard | Role::Spawner)).await;
    }
    supervisor.stop(|role| role != Role::Guard).await;

    let outcome = supervisor.guard_failure.map_or(outcome, Err);
    match (outcome, supervisor.recorder.transpose()) {
        (Err(cause), Err(recorder_error)) => Err(combine(cause, recorder_error)),
        (outcome, printed) => outcome.and(printed),
    }
}

/// Joins two errors: the recorder's names the time and the files, the supervisor's the cause.
fn combine(cause: Error, recorder_error: Error) -> Error {
    match &cause {
        Error::Input { .. } => cause,
        _ if recorder_error.to_string().starts_with(&cause.to_string()) => recorder_error,
        _ => Error::run(format!("{cause}; {recorder_error}")),
    }
}

enum Event {
    Exited(usize, std::io::Result<Output>),
    RestartIsDue(usize),
}

struct Supervisor<'a> {
    plan: &'a Plan,
    signals: Signals,
    /// In the plan's order. Each process has its own group, so that Ctrl-C does not reach it.
    running: Vec<Option<Pid>>,
    events: FuturesUnordered<LocalBoxFuture<'static, Event>>,
    recorder: Option<Result<String>>,
    /// The failure of a guard that was asked to end: its arm may not be safe.
    guard_failure: Option<Error>,
}

impl Supervisor<'_> {
    /// Starts all processes, and waits for a signal or for an exit that ends the run.
    async fn watch(&mut self) -> Result<()> {
        let processes = &self.plan.processes;
        (0..processes.len()).try_for_each(|index| self.start(index))?;
        let mut restarts_left: Vec<u32> = processes.iter().map(|each| each.restarts).collect();
        let mut last_failure = Ok(());
        loop {
            let event = tokio::select! {
                biased;
                () = self.signals.next() => return Ok(()),
                event = self.events.next() => event,
            };
            let (index, output) = match event {
                Some(Event::Exited(index, output)) => (index, output),
                Some(Event::RestartIsDue(index)) => {
                    self.start(index).unwrap_or_else(|failure| tracing::warn!("{failure}"));
                    continue;
                }
                None => return last_failure,
            };
            match (self.note_exit(index, output), processes[index].ends_run) {
                (outcome, EndsRun::Always) | (outcome @ Err(_), EndsRun::OnFailure) => {
                    return outcome;
                }
                (Ok(()), _) => {}
                (Err(failure), _) if restarts_left[index] > 0 => {
                    tracing::warn!("{failure}; starting {} again", processes[index].name);
                    restarts_left[index] -= 1;
                    let due = sleep(RESTART_DELAY).map(move |()| Event::RestartIsDue(index));
                    self.events.push(due.boxed_local());
                }
                (Err(failure), _) => {
                    tracing::warn!("{failure}; going on without {}", processes[index].name);
                    last_failure = Err(failure);
                }
            }
        }
    }

    fn start(&mut self, index: usize) -> Result<()> {
        let process = &self.plan.processes[index];
        let is_foreign = process.role == Role::Foreign;
        let child = Command::new(&process.program)
            .args(&process.arguments)
            .envs(&process.environment)
            .env(SUPERVISOR, std::process::id().to_string())
            .stdin(Stdio::null())
            .stdout(if is_foreign { std::io::stderr().into() } else { Stdio::piped() })
            .process_group(0)
            .spawn()
            .map_err(|error| Error::run(format!("cannot start {}: {error}", process.name)))?;
        self.running[index] = child.id().and_then(|id| Pid::from_raw(id as i32));
        let exit = child.wait_with_output().map(move |output| Event::Exited(index, output));
        self.events.push(exit.boxed_local());
        Ok(())
    }

    fn note_exit(&mut self, index: usize, output: std::io::Result<Output>) -> Result<()> {
        let process = &self.plan.processes[index];
        self.running[index] = None;
        let outcome = output.map_err(Error::run).and_then(|output| outcome_of(process, &output));
        if process.role == Role::Recorder {
            self.recorder = Some(outcome.clone());
        }
        outcome.map(drop)
    }

    /// Sends SIGINT to these processes and waits. One is killed after its grace period, or on
    /// another Ctrl-C. A guard is never killed, since its arm would keep the last torque.
    async fn stop(&mut self, is_chosen: impl Fn(Role) -> bool) {
        let processes = &self.plan.processes;
        let chosen = |running: &[Option<Pid>]| -> Vec<(&Process, Pid)> {
            let all = processes.iter().zip(running).filter(|(each, _)| is_chosen(each.role));
            all.filter_map(|(process, pid)| Some((process, (*pid)?))).collect()
        };
        // A signal fails only for a process that has just ended. SIGCONT wakes a stopped one.
        for (_, pid) in chosen(&self.running) {
            let _ = kill_process_group(pid, Signal::INT);
            let _ = kill_process_group(pid, Signal::CONT);
        }
        let began = Instant::now();

        // Grace periods up to this length, in s, have expired.
        let mut expired = 0;
        while !chosen(&self.running).is_empty() {
            let graces = chosen(&self.running).into_iter().map(|(process, _)| process.grace);
            let next = graces.filter(|&grace| grace > expired).min();
            let deadline = began + Duration::from_secs(next.unwrap_or(0).into());
            let mut overdue = 0..=u32::MAX;
            let event = tokio::select! {
                event = self.events.next() => event,
                () = self.signals.next() => None,
                () = sleep_until(deadline), if next.is_some() => {
                    overdue = expired + 1..=next.unwrap_or(0);
                    None
                }
            };
            match event {
                Some(Event::Exited(index, output)) => {
                    let Err(failure) = self.note_exit(index, output) else { continue };
                    match processes[index].role {
                        Role::Guard if self.guard_failure.is_none() => {
                            self.guard_failure = Some(failure)
                        }
                        Role::Agent | Role::Guard if self.plan.backend.is_real() => {
                            tracing::warn!("{failure}");
                        }
                        _ => {}
                    }
                }
                Some(Event::RestartIsDue(_)) => {}
                None => {
                    expired = *overdue.end();
                    let late = chosen(&self.running).into_iter();
                    late.filter(|(process, _)| overdue.contains(&process.grace))
                        .for_each(|(process, pid)| kill(process, pid));
                }
            }
        }
    }
}

fn kill(process: &Process, pid: Pid) {
    if process.role == Role::Guard {
        // A guard whose brakes failed keeps holding its arm until it gets another signal.
        let _ = kill_process_group(pid, Signal::INT);
        tracing::warn!("waiting for {} (process {pid}) to secure its arm", process.name);
    } else {
        let _ = kill_process_group(pid, Signal::KILL);
    }
}

/// What a process printed, or why it failed.
fn outcome_of(process: &Process, output: &Output) -> Result<String> {
    let printed = String::from_utf8_lossy(&output.stdout).trim_end().to_owned();
    let number = process.name.trim_start_matches(|letter: char| !letter.is_ascii_digit());
    let name = format!("{} {number}", process.name.trim_end_matches(number));
    let name = name.trim_end();
    match (output.status.code(), output.status.signal()) {
        (Some(0), _) => Ok(printed),
        (Some(1), _) if !printed.is_empty() => Err(Error::run(printed)),
        (Some(2), _) if !printed.is_empty() => Err(Error::usage(name, printed)),
        (_, Some(signal)) if signal == Signal::INT.as_raw() => {
            Err(Error::run(format!("{name} was interrupted while it started")))
        }
        (_, Some(signal)) => Err(Error::run(format!("{name} died of signal {signal}"))),
        _ => Err(Error::run(format!("{name} died ({})", output.status))),
    }
}
