//! Shows the scenario's keys as a node's parameters, which are read-only.
//!
//! r2r's own parameter services accept every change, and panic if a caller has gone.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::{StreamExt, future};
use mas_gp_core::support::{Error, Result};
use r2r::rcl_interfaces::msg::{
    ListParametersResult, ParameterDescriptor, ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{QosProfile, WrappedServiceTypeSupport};
use serde_json::Value;

use super::services::respond;
use super::time::awaits_clock;
use super::{Node, Setup};

struct Parameters(BTreeMap<String, ParameterValue>);

pub fn serve(node: &mut Node, setup: &Setup) -> Result<()> {
    let mut parameters = Parameters(BTreeMap::new());
    parameters.add("use_sim_time", &(setup.is_lockstep() || awaits_clock(node, setup)).into());
    parameters.add("backend", &setup.backend.to_string().into());
    parameters.add("", &serde_json::to_value(setup.settings()).map_err(Error::run)?);

    let parameters = Arc::new(parameters);
    node.with_service_node("parameters", |host, owner| {
        offer_all(Services { host, owner, parameters })
    })
}

fn offer_all(mut services: Services) -> r2r::Result<()> {
    services.offer::<ListParameters::Service>("list_parameters", |all, request| {
        ListParameters::Response { result: all.list(&request.prefixes, request.depth) }
    })?;
    services.offer::<GetParameters::Service>("get_parameters", |all, request| {
        GetParameters::Response { values: request.names.iter().map(|name| all.get(name)).collect() }
    })?;
    services.offer::<GetParameterTypes::Service>("get_parameter_types", |all, request| {
        let types = request.names.iter().map(|name| all.get(name).type_).collect();
        GetParameterTypes::Response { types }
    })?;
    services.offer::<DescribeParameters::Service>("describe_parameters", |all, request| {
        let descriptors = request.names.iter().map(|name| all.describe(name)).collect();
        DescribeParameters::Response { descriptors }
    })?;
    services.offer::<SetParameters::Service>("set_parameters", |_, request| {
        SetParameters::Response { results: vec![refusal(); request.parameters.len()] }
    })?;
    services.offer::<SetParametersAtomically::Service>("set_parameters_atomically", |_, _| {
        SetParametersAtomically::Response { result: refusal() }
    })
}

struct Services<'a> {
    host: &'a mut r2r::Node,
    /// The node whose parameters they are.
    owner: &'a str,
    parameters: Arc<Parameters>,
}

impl Services<'_> {
    fn offer<S: WrappedServiceTypeSupport<Response: Send> + 'static>(
        &mut self,
        name: &str,
        answer: fn(&Parameters, &S::Request) -> S::Response,
    ) -> r2r::Result<()> {
        let name = format!("{}/{name}", self.owner);
        let requests = self.host.create_service::<S>(&name, QosProfile::services_default())?;
        let parameters = Arc::clone(&self.parameters);
        tokio::spawn(requests.for_each(move |request| {
            let response = answer(&parameters, &request.message);
            respond(request, response);
            future::ready(())
        }));
        Ok(())
    }
}

fn refusal() -> SetParametersResult {
    let reason = "parameters are read-only: change the scenario, or start with --set KEY=VALUE";
    SetParametersResult { successful: false, reason: reason.into() }
}

impl Parameters {
    fn add(&mut self, name: &str, value: &Value) {
        match value {
            Value::Null => {}
            Value::Object(keys) => keys.iter().for_each(|(key, value)| {
                self.add(format!("{name}.{key}").trim_start_matches('.'), value);
            }),
            _ => _ = self.0.insert(name.into(), parameter(value)),
        }
    }

    fn get(&self, name: &str) -> ParameterValue {
        self.0.get(name).cloned().unwrap_or_default()
    }

    fn describe(&self, name: &str) -> ParameterDescriptor {
        let type_ = self.get(name).type_;
        ParameterDescriptor { name: name.into(), type_, read_only: true, ..Default::default() }
    }

    /// The names up to `depth` levels below any of the prefixes. 0 stands for any depth.
    fn list(&self, prefixes: &[String], depth: u64) -> ListParametersResult {
        let is_near = |rest: &str| depth == 0 || (rest.matches('.').count() as u64) < depth;
        let is_below = |name: &str, prefix: &str| {
            name.strip_prefix(prefix)
                .is_some_and(|rest| rest.is_empty() || rest.strip_prefix('.').is_some_and(is_near))
        };
        let is_wanted = |name: &&String| match prefixes {
            [] => is_near(name),
            _ => prefixes.iter().any(|prefix| is_below(name, prefix)),
        };
        let names: Vec<_> = self.0.keys().filter(is_wanted).cloned().collect();
        let mut prefixes: Vec<String> =
            names.iter().filter_map(|name| Some(name.rsplit_once('.')?.0.into())).collect();
        prefixes.sort();
        prefixes.dedup();
        ListParametersResult { names, prefixes }
    }
}

/// Converts a value. One that fits no parameter type, such as a list of lists, becomes JSON text.
pub fn parameter(value: &Value) -> ParameterValue {
    fn all<T>(value: &Value, each: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
        value.as_array()?.iter().map(each).collect()
    }
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let none = ParameterValue::default();
    // The numbers are those of `rcl_interfaces/ParameterType`.
    if let Some(bool_value) = value.as_bool() {
        ParameterValue { type_: 1, bool_value, ..none }
    } else if let Some(integer_value) = value.as_i64() {
        ParameterValue { type_: 2, integer_value, ..none }
    } else if let Some(double_value) = value.as_f64().filter(|_| value.is_f64()) {
        ParameterValue { type_: 3, double_value, ..none }
    } else if let Some(string_array_value) = all(value, text) {
        ParameterValue { type_: 9, string_array_value, ..none }
    } else if let Some(integer_array_value) = all(value, Value::as_i64) {
        ParameterValue { type_: 7, integer_array_value, ..none }
    } else if let Some(double_array_value) = all(value, Value::as_f64) {
        ParameterValue { type_: 8, double_array_value, ..none }
    } else {
        let string_value = text(value).unwrap_or_else(|| value.to_string());
        ParameterValue { type_: 4, string_value, ..none }
    }
}
