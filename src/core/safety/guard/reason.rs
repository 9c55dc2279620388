//! The phrases of `GuardStatus.reason` that an agent acts on.

pub const EMERGENCY_STOP: &str = "the emergency stop is pressed";
pub const SHUTDOWN: &str = "it is shutting down";
/// Is followed by what was seen, and its likely cause.
pub const FAULT: &str = "the arm does not obey: ";
/// Follows any other reason, and is followed by its cause.
pub const UNCONFIRMED: &str = "; the hold is unconfirmed: ";

/// Whether the guard asks for the arm back, as opposed to having taken it from a silent agent.
pub fn is_recall(reason: &str) -> bool {
    [EMERGENCY_STOP, SHUTDOWN].iter().any(|phrase| reason.starts_with(phrase))
}

/// The end of a reason from [`UNCONFIRMED`] on, or nothing.
pub fn caveat(reason: &str) -> &str {
    reason.find(UNCONFIRMED).map_or("", |start| &reason[start..])
}
