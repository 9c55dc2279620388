//! Applies `--set dotted.key=YAML_VALUE` to a document.

use mas_gp_core::support::quoted;

use super::document::{Value, YamlResult, steps};
use super::parse::{self, MAX_NESTING};
use super::{Origin, YamlError, YamlNode};

/// `root` must have been through [`number_agents`], and remains in that form.
pub fn apply(root: &mut YamlNode, assignment: &str) -> YamlResult<()> {
    let is_key = |key: &str| steps(key).all(|step| !step.is_empty());
    let Some((key, text)) = assignment.split_once('=').filter(|(key, _)| is_key(key)) else {
        let cause = format!("{} is not KEY=VALUE, as in control.gain=20", quoted(assignment));
        return Err(YamlError::new(Origin::Override, "", cause));
    };
    let key = key.trim();
    let error = |cause: String| YamlError::new(Origin::Override, key, cause);
    if steps(key).count() > MAX_NESTING {
        return Err(error(parse::too_deep()));
    }
    if text.split('#').next().is_some_and(|value| value.trim().is_empty()) {
        return Err(error("has no value; to remove the key, set it to null".into()));
    }
    let value = parse::override_value(text).map_err(|inner| error(inner.cause))?;
    if key.starts_with("agents[") {
        return Err(error("name the agent by its number from 1, as in agents.3.urdf".into()));
    }
    *steps(key).try_fold(&mut *root, enter).map_err(error)? = value;
    number_agents(root);
    Ok(())
}

/// Rewrites `agents` as a mapping by number if it is a list, so that `agents.3` is agent 3.
pub fn number_agents(root: &mut YamlNode) {
    let Value::Map(entries) = &mut root.value else { return };
    let Some((_, agents)) = entries.iter_mut().find(|entry| entry.0 == "agents") else { return };
    if let Value::List(items) = &mut agents.value {
        let numbers = (1_usize..).map(|number| number.to_string());
        agents.value = Value::Map(numbers.zip(std::mem::take(items)).collect());
    }
}

/// The child of `node` that `step` names. A missing mapping key is created.
fn enter<'a>(node: &'a mut YamlNode, step: &str) -> Result<&'a mut YamlNode, String> {
    // A scalar or list is replaced by a mapping if `step` is a name, as in `graph.pinned.every=3`.
    let is_index = step.parse::<usize>().is_ok();
    let new_node = |value| YamlNode { value, origin: Origin::Override };
    if node.value.is_nothing() || (!is_index && !matches!(node.value, Value::Map(_))) {
        *node = new_node(Value::Map(Vec::new()));
    }
    match &mut node.value {
        Value::Map(entries) => {
            let index = entries.iter().position(|entry| entry.0 == step).unwrap_or_else(|| {
                entries.push((step.to_owned(), new_node(Value::Null)));
                entries.len() - 1
            });
            Ok(&mut entries[index].1)
        }
        Value::List(items) => {
            let count = items.len();
            let item = step.parse().ok().and_then(|index: usize| items.get_mut(index));
            item.ok_or_else(|| format!("the list has {count} entries, counted from 0"))
        }
        other => Err(format!("{other} is not a list; set the whole list")),
    }
}
