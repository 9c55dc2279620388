//! Real-time scheduling.

use thread_priority::{
    RealtimeThreadSchedulePolicy, ThreadPriority, ThreadPriorityValue, ThreadSchedulePolicy,
    set_thread_priority_and_policy, thread_native_id,
};

use crate::design::scenario::Settings;

/// Gives this thread the `SCHED_FIFO` priority `ros.priority`, or warns that it cannot. Returns
/// whether it has.
///
/// Call it before making the node: DDS's threads, which deliver the messages, inherit it.
pub fn raise_priority(settings: &Settings, who: &str) -> bool {
    let Some(level) = settings.ros.priority.filter(|&level| level > 0) else { return false };
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let granted = ThreadPriorityValue::try_from(level).is_ok_and(|value| {
        let priority = ThreadPriority::Crossplatform(value);
        set_thread_priority_and_policy(thread_native_id(), priority, policy).is_ok()
    });
    if !granted {
        tracing::warn!(
            "{who}: cannot have real-time priority {level}, and runs without; it takes an rtprio \
             limit of at least that (ulimit -r, /etc/security/limits.conf) or CAP_SYS_NICE"
        );
    }
    granted
}
