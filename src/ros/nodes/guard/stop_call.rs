//! Calls what secures an arm, without holding up the node.

use std::fmt::{self, Display};
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use mas_gp_core::safety::LogEntry;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::resolve;
use r2r::std_srvs::srv::Trigger;
use r2r::{Client, QosProfile};
use tokio::process::Command;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::deactivation::Deactivation;
use crate::design::scenario::Settings;
use crate::ros::nodes::Node;
use crate::ros::nodes::services::ask;

/// How long a service and the command may take. `ros2 control` alone needs seconds to start.
const SERVICE_TIME: Duration = Duration::from_secs(2);
const COMMAND_TIME: Duration = Duration::from_secs(5);
/// How long a service may stay unfound at the start before that is worth a warning.
const DISCOVERY: Duration = Duration::from_secs(5);

type Outcome = Result<(), String>;

/// The default has no way to secure the arm.
#[derive(Default)]
pub struct StopCall {
    /// Each is tried when the one before it fails.
    methods: Vec<Arc<StopMethod>>,
    /// The methods that are yet to be found.
    searches: Vec<(Arc<StopMethod>, JoinHandle<()>)>,
    warning_due: Option<Instant>,
    call: Option<JoinHandle<Outcome>>,
    has_failed: bool,
}

enum StopMethod {
    Deactivation(Arc<Deactivation>),
    Service { name: String, client: Client<Trigger::Service> },
    Command { program: String, arguments: Vec<String> },
}

impl StopCall {
    pub fn new(
        node: &mut Node,
        settings: &Settings,
        index: usize,
        deactivation: Option<&Arc<Deactivation>>,
    ) -> Result<Self> {
        let namespace = node.topics_of(settings, index)?.namespace;
        let agent = settings.for_agent(index);
        let mut methods = Vec::new();
        // It comes first, since a UR that is stopped otherwise brings the controller back later.
        if let Some(deactivation) = deactivation
            && agent.safety.stop_by_deactivation
        {
            methods.push(StopMethod::Deactivation(Arc::clone(deactivation)));
        }
        if let Some(name) = &agent.safety.stop_service {
            let name = resolve(&namespace, name);
            let client = node.raw.create_client(&name, QosProfile::services_default());
            let failure =
                |error| Error::key(agent.key("safety.stop_service"), format!("{name}: {error}"));
            methods.push(StopMethod::Service { client: client.map_err(failure)?, name });
        }
        if let Some([program, arguments @ ..]) = agent.stop_command(&namespace).as_deref() {
            methods.push(StopMethod::Command {
                program: program.clone(),
                arguments: arguments.into(),
            });
        }
        let methods = Vec::from_iter(methods.into_iter().map(Arc::new));
        let search = |method: &Arc<StopMethod>| {
            (Arc::clone(method), tokio::spawn(Arc::clone(method).find()))
        };
        let searches = methods.iter().map(search).collect();
        let warning_due = Some(Instant::now() + DISCOVERY);
        Ok(Self { methods, searches, warning_due, ..Self::default() })
    }

    /// Whether every method has been found.
    pub fn is_found(&mut self) -> bool {
        self.searches.retain(|(_, search)| !search.is_finished());
        self.searches.is_empty()
    }

    pub fn start(&mut self) {
        let methods = self.methods.clone();
        self.call = Some(tokio::spawn(async move {
            let mut causes = Vec::new();
            for method in methods {
                let Err(cause) = method.secure().await else { return Ok(()) };
                causes.push(format!("{method} {cause}"));
            }
            Err(causes.join(", and "))
        }));
    }

    pub fn take_outcome(&mut self) -> Option<Outcome> {
        let ended = self.call.as_mut()?.now_or_never()?;
        let outcome = ended.unwrap_or_else(|error| Err(error.to_string()));
        (self.call, self.has_failed) = (None, outcome.is_err());
        Some(outcome)
    }

    /// Whether a call is running, and the one before it failed.
    pub fn is_retrying(&self) -> bool {
        self.has_failed && self.call.is_some()
    }

    /// A warning, once, if a method is not found at the start.
    pub fn take_warning(&mut self) -> Option<LogEntry> {
        self.warning_due.take_if(|due| Instant::now() >= *due)?;
        let (method, _) = self.searches.iter().find(|(_, search)| !search.is_finished())?;
        Some(LogEntry::Warning(format!(
            "{method} is not found. The guard takes no arm that it could not secure"
        )))
    }
}

impl StopMethod {
    /// Returns once it could be called. A command was looked for before the node began.
    async fn find(self: Arc<Self>) {
        let found = match &*self {
            Self::Deactivation(deactivation) => deactivation.found().await,
            Self::Service { client, .. } => async { r2r::Node::is_available(client)?.await }.await,
            Self::Command { .. } => Ok(()),
        };
        if found.is_err() {
            std::future::pending().await
        }
    }

    async fn secure(&self) -> Outcome {
        match self {
            Self::Deactivation(deactivation) => {
                let is_inactive = in_time(deactivation.deactivate()).await?;
                let name = &deactivation.names.controller;
                if is_inactive { Ok(()) } else { Err(format!("left `{name}` active")) }
            }
            Self::Service { client, .. } => {
                let response = in_time(ask(client, Trigger::Request {})).await?;
                if response.success {
                    Ok(())
                } else {
                    Err(format!("refused: {}", response.message))
                }
            }
            Self::Command { program, arguments } => execute(program, arguments).await,
        }
    }
}

impl Display for StopMethod {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Deactivation(it) => write!(out, "the controller manager {}", it.names.manager),
            Self::Service { name, .. } => write!(out, "the stop service {name}"),
            Self::Command { program, .. } => write!(out, "`{program}`"),
        }
    }
}

async fn in_time<T>(call: impl Future<Output = r2r::Result<T>>) -> Result<T, String> {
    match timeout(SERVICE_TIME, call).await {
        Ok(answer) => answer.map_err(|error| format!("failed: {error}")),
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
