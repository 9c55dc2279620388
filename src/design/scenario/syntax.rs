//! Adds a hint about the likely cause to a YAML syntax error.

use yaml_rust2::scanner::ScanError;

use super::parse::too_deep;

/// The line of the error, and the parser's message with the hint.
pub fn explain(text: &str, error: &ScanError) -> (usize, String) {
    let (line, message) = (error.marker().line(), error.info());
    if message.contains("recursion limit") {
        return (line, too_deep());
    }
    // The parser reports a tab at the start of the previous value, so search onward from there.
    let mut from_here = (1..).zip(text.lines()).skip(line.saturating_sub(1));
    let tab = from_here.find(|(_, text)| text.trim_start_matches(' ').starts_with('\t'));
    if let Some((at, _)) = tab.filter(|(at, _)| *at == line || message.contains("tab")) {
        return (at, "indent with spaces, not tabs".into());
    }

    let so_far = || text.lines().take(line).filter_map(|line| line.split('#').next());
    let count = |brackets: [char; 2]| so_far().flat_map(|code| code.matches(brackets)).count();
    let hint = if so_far().any(|code| code.starts_with("```")) {
        "remove the lines of backticks"
    } else if message.contains("escape") {
        "put text with a backslash in single quotes"
    } else if message.contains("anchor") {
        "define an anchor before its alias, and quote text that starts with * or &"
    } else if message.contains("quoted scalar") {
        "is a closing quote missing?"
    } else if message.contains("flow") || count(['[', '{']) > count([']', '}']) {
        "is a comma or a closing bracket missing, here or above?"
    } else {
        "check the indentation, and that a colon and a space follow each key, here and above"
    };
    (line, format!("not valid YAML ({message}); {hint}"))
}
