//! Starts a plan's processes, watches them, and ends them: what `ros2 launch` would do.

use std::os::unix::process::ExitStatusExt;
use std::process::{Output, Stdio};
use std::time::Duration;

use futures::future::LocalBoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use mas_gp_core::support::{Error, Result};
use rustix::io::Errno;
use rustix::process::{
    Pid, Signal, getppid, kill_process_group, set_parent_process_death_signal, test_kill_process,
};
use tokio::process::Command;
use tokio::time::{Instant, sleep, sleep_until};

use super::signals::{EndRequest, Signals};
use crate::ros::launch::{EndsRun, Plan, Process, Role};

/// Holds the supervisor's process id, in the environment of its nodes.
const SUPERVISOR: &str = "MAS_GP_SUPERVISOR";
/// The same, for the nodes of the launch file.
const LAUNCH: &str = "MAS_GP_LAUNCH";

const RESTART_DELAY: Duration = Duration::from_secs(1);
/// After this many s of a shutdown, the log names the processes that may still hold an arm.
const LOG_WAITING_AFTER: u32 = 5;

/// Whether a supervisor started this node. If so, the node prints its error to standard output, and
/// the supervisor reports it once, however many nodes fail with it.
pub fn is_supervised() -> bool {
    std::env::var_os(SUPERVISOR).is_some()
}

/// Asks Linux to send this node SIGHUP when `up` or launch dies, even of SIGKILL.
pub fn end_with_supervisor() -> Result<()> {
    let pid_in = |name| Pid::from_raw(std::env::var(name).ok()?.parse::<i32>().ok()?.max(0));
    let Some(supervisor) = pid_in(SUPERVISOR).or_else(|| pid_in(LAUNCH)) else { return Ok(()) };
    set_parent_process_death_signal(Some(Signal::HUP)).map_err(Error::run)?;
    // With a launch prefix, such as a debugger, launch is not this node's parent.
    let is_prefixed = || !is_supervised() && test_kill_process(supervisor) != Err(Errno::SRCH);
    if getppid() != Some(supervisor) && !is_prefixed() {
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
        request: EndRequest::Program,
        arm_failure: None,
    };
    let outcome = supervisor.watch().await;
    if plan.backend.is_real() {
        // The arms come to rest while their drivers and the recorder are still there.
        supervisor.stop(|role| matches!(role, Role::Agent | Role::Guard | Role::Spawner)).await;
    }
    supervisor.stop(|_| true).await;

    let outcome = match (outcome, supervisor.arm_failure) {
        (Err(cause), Some(arm_failure)) => Err(combine(cause, arm_failure)),
        (outcome, arm_failure) => arm_failure.map_or(outcome, Err),
    };
    match (outcome, supervisor.recorder.transpose()) {
        (Err(cause), Err(recorder_error)) => Err(combine(cause, recorder_error)),
        (outcome, printed) => outcome.and(printed),
    }
}

/// Joins why the run ended with a later error, such as the recorder's with the time and the files.
fn combine(cause: Error, later: Error) -> Error {
    if cause.is_bad_input() {
        return cause;
    }
    // The recorder's error repeats the cause, if it heard that from the plant.
    let repeats = later.cause().starts_with(cause.cause());
    if repeats { later } else { Error::run(format!("{cause}; {later}")) }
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
    /// Who ended the run.
    request: EndRequest,
    /// The failure of a guard or its stand-in that was asked to end: its arm may not be safe.
    arm_failure: Option<Error>,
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
                request = self.signals.next() => {
                    self.request = request;
                    return Ok(());
                }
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

    /// Asks these processes to end, and waits. One is killed after its grace period, or on another
    /// signal. One that may hold an arm is never killed, and gets SIGINT only from the operator.
    async fn stop(&mut self, is_chosen: impl Fn(Role) -> bool) {
        let processes = &self.plan.processes;
        let chosen = |running: &[Option<Pid>]| -> Vec<(&Process, Pid)> {
            let all = processes.iter().zip(running).filter(|(each, _)| is_chosen(each.role));
            all.filter_map(|(process, pid)| Some((process, (*pid)?))).collect()
        };
        for (process, pid) in chosen(&self.running) {
            ask_to_end(
                pid,
                if process.may_hold_arm() { self.request.signal() } else { Signal::INT },
            );
        }
        let began = Instant::now();

        // Timeouts up to this length, in s, have expired.
        let mut expired = 0;
        while !chosen(&self.running).is_empty() {
            let timeouts =
                chosen(&self.running).into_iter().map(|(process, _)| timeout_of(process));
            let next = timeouts.filter(|&timeout| timeout > expired).min();
            let deadline = began + Duration::from_secs(next.unwrap_or(0).into());
            let (overdue, request) = tokio::select! {
                event = self.events.next() => {
                    if let Some(Event::Exited(index, output)) = event {
                        self.note_requested_exit(index, output);
                    }
                    continue;
                }
                request = self.signals.next() => (0..=u32::MAX, request),
                () = sleep_until(deadline), if next.is_some() => {
                    (expired + 1..=next.unwrap_or(0), EndRequest::Program)
                }
            };
            expired = *overdue.end();
            let late = chosen(&self.running).into_iter();
            late.filter(|(process, _)| overdue.contains(&timeout_of(process)))
                .for_each(|(process, pid)| escalate(process, pid, request));
        }
    }

    fn note_requested_exit(&mut self, index: usize, output: std::io::Result<Output>) {
        let process = &self.plan.processes[index];
        // An agent exits with 1 if it stood in for its guard, and could not secure the arm.
        let may_be_unsafe = process.role == Role::Guard
            || output.as_ref().is_ok_and(|output| output.status.code() == Some(1));
        match self.note_exit(index, output) {
            Err(failure) if process.may_hold_arm() => match self.arm_failure {
                None if may_be_unsafe => self.arm_failure = Some(failure),
                _ => tracing::warn!("{failure}"),
            },
            _ => {}
        }
    }
}

/// A signal fails only for a process that has just ended. SIGCONT wakes a stopped one.
fn ask_to_end(pid: Pid, signal: Signal) {
    let _ = kill_process_group(pid, signal);
    let _ = kill_process_group(pid, Signal::CONT);
}

/// The time until [`escalate`], in s.
fn timeout_of(process: &Process) -> u32 {
    if process.may_hold_arm() { LOG_WAITING_AFTER } else { process.grace }
}

/// Deals with a process that was asked to end, and is still there.
fn escalate(process: &Process, pid: Pid, request: EndRequest) {
    if process.may_hold_arm() {
        ask_to_end(pid, request.signal());
        tracing::warn!("waiting for {} (process {pid}), which may hold its arm", process.name);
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
