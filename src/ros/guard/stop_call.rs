//! Calls the stop service or command that secures an arm, without holding up the node.

use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use r2r::std_srvs::srv::Trigger;
use r2r::{Client, QosProfile};
use tokio::process::Command;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::ros::Node;
use crate::ros::services::ask;
use crate::safety::LogEntry;
use crate::scenario::Settings;
use crate::support::{Error, Result};
use crate::wire::topics::resolve;

/// How long the service and the command may take. `ros2 control` alone needs seconds to start.
const SERVICE_TIME: Duration = Duration::from_secs(2);
const COMMAND_TIME: Duration = Duration::from_secs(5);
/// How long a service may stay unfound at the start before that is worth a warning.
const DISCOVERY: Duration = Duration::from_secs(10);

type Outcome = Result<(), String>;

pub struct StopCall {
    methods: Arc<StopMethods>,
    call: Option<JoinHandle<Outcome>>,
    has_failed: bool,
    inspection: Option<JoinHandle<Outcome>>,
}

/// If both are named, the command runs when the service fails.
struct StopMethods {
    service: Option<(String, Client<Trigger::Service>)>,
    /// The program, and its arguments.
    command: Option<(String, Vec<String>)>,
}

impl StopCall {
    pub fn new(node: &mut Node, settings: &Settings, index: usize) -> Result<Self> {
        let namespace = node.topics_of(settings, index)?.namespace;
        let service = settings.stop_service(index).map(|name| {
            let name = resolve(&namespace, name);
            match node.raw.create_client(&name, QosProfile::services_default()) {
                Ok(client) => Ok((name, client)),
                Err(error) => Err(Error::key("safety.stop_service", format!("{name}: {error}"))),
            }
        });
        let command = settings.stop_command(index, &namespace).and_then(|words| {
            let mut words = words.into_iter();
            Some((words.next()?, words.collect()))
        });
        let methods = Arc::new(StopMethods { service: service.transpose()?, command });
        let inspection = Some(tokio::spawn(Arc::clone(&methods).inspect()));
        Ok(Self { methods, call: None, has_failed: false, inspection })
    }

    pub fn is_named(&self) -> bool {
        self.methods.service.is_some() || self.methods.command.is_some()
    }

    pub fn start(&mut self) {
        self.call = Some(tokio::spawn(Arc::clone(&self.methods).secure()));
    }

    pub fn take_outcome(&mut self) -> Option<Outcome> {
        take_finished(&mut self.call).inspect(|outcome| self.has_failed = outcome.is_err())
    }

    /// Whether a call is running, and the one before it failed.
    pub fn is_retrying(&self) -> bool {
        self.has_failed && self.call.is_some()
    }

    /// A warning, if the service or the command was not found at the start.
    pub fn take_warning(&mut self) -> Option<LogEntry> {
        let cause = take_finished(&mut self.inspection)?.err()?;
        Some(LogEntry::Warning(format!("{cause}, so the arm may not be secured when it must be")))
    }
}

fn take_finished(task: &mut Option<JoinHandle<Outcome>>) -> Option<Outcome> {
    let ended = task.as_mut()?.now_or_never()?;
    *task = None;
    Some(ended.unwrap_or_else(|error| Err(error.to_string())))
}

impl StopMethods {
    async fn inspect(self: Arc<Self>) -> Outcome {
        if let Some((program, _)) = self.command.as_ref().filter(|(name, _)| !is_installed(name)) {
            return Err(format!("the stop command `{program}` is not found"));
        }
        let Some((name, client)) = &self.service else { return Ok(()) };
        let found = timeout(DISCOVERY, async { r2r::Node::is_available(client)?.await }).await;
        found.ok().and_then(Result::ok).ok_or(format!("the stop service {name} is not found"))
    }

    async fn secure(self: Arc<Self>) -> Outcome {
        let mut causes = Vec::new();
        if let Some((name, client)) = &self.service {
            let Err(cause) = call(client).await else { return Ok(()) };
            causes.push(format!("{name} {cause}"));
        }
        if let Some((program, arguments)) = &self.command {
            let Err(cause) = execute(program, arguments).await else { return Ok(()) };
            causes.push(format!("`{program}` {cause}"));
        }
        Err(causes.join(", and "))
    }
}

async fn call(client: &Client<Trigger::Service>) -> Outcome {
    match timeout(SERVICE_TIME, ask(client, Trigger::Request {})).await {
        Ok(Ok(response)) if response.success => Ok(()),
        Ok(Ok(response)) => Err(format!("refused: {}", response.message)),
        Ok(Err(error)) => Err(format!("failed: {error}")),
        Err(_) => Err(format!("did not answer within {SERVICE_TIME:?}")),
    }
}

async fn execute(program: &str, arguments: &[String]) -> Outcome {
    let mut command = Command::new(program);
    // Ctrl-C may be the reason for this stop. Its own process group keeps that signal from it.
    command.args(arguments).stdin(Stdio::null()).process_group(0).kill_on_drop(true);
    match timeout(COMMAND_TIME, command.output()).await {
        Ok(Ok(output)) if output.status.success() => Ok(()),
        Ok(Ok(output)) => {
            let stderr = String::from_utf8_lossy(&output.stderr);
            let last_line = stderr.lines().last().map(|line| format!(" ({line})"));
            Err(format!("ended with {}{}", output.status, last_line.unwrap_or_default()))
        }
        Ok(Err(error)) => Err(format!("did not start: {error}")),
        Err(_) => Err(format!("did not end within {COMMAND_TIME:?}")),
    }
}

fn is_installed(program: &str) -> bool {
    if program.contains('/') {
        return Path::new(program).is_file();
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
