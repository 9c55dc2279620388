//! Lets a process end even if its middleware does not.
//!
//! Fast DDS can spin for ever when a node is destroyed just as it discovers another.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(3);

static IS_STUCK: AtomicBool = AtomicBool::new(false);

/// Drops its value on another thread, and stops waiting for that after [`TIMEOUT`].
pub struct DropTimeout<T: Send + 'static>(Option<T>);

impl<T: Send + 'static> DropTimeout<T> {
    pub fn new(value: T) -> Self {
        Self(Some(value))
    }
}

impl<T: Send + 'static> Deref for DropTimeout<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("only the drop takes the value")
    }
}

impl<T: Send + 'static> DerefMut for DropTimeout<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("only the drop takes the value")
    }
}

impl<T: Send + 'static> Drop for DropTimeout<T> {
    fn drop(&mut self) {
        let (alive, ended) = mpsc::channel::<()>();
        // A tuple drops in order, so the channel closes once the value is gone. If no thread can be
        // spawned, the value is dropped on this one.
        let in_order = (self.0.take(), alive);
        let _ = std::thread::Builder::new().spawn(move || drop(in_order));
        if ended.recv_timeout(TIMEOUT) == Err(RecvTimeoutError::Timeout) {
            tracing::warn!("the ROS middleware did not shut down; going on without it");
            IS_STUCK.store(true, Ordering::Relaxed);
        }
    }
}

/// Exits at once if a drop timed out, since the middleware's exit handlers would wait for it.
pub fn exit_if_stuck(status: u8) {
    if IS_STUCK.load(Ordering::Relaxed) {
        let _ = std::io::Write::flush(&mut std::io::stdout());
        signal_hook::low_level::exit(status.into());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    struct NeverEnds;

    impl Drop for NeverEnds {
        fn drop(&mut self) {
            loop {
                std::thread::park();
            }
        }
    }

    #[test]
    fn waits_for_a_drop_unless_it_never_ends() {
        let shared = Arc::new(());
        drop(DropTimeout::new(Arc::clone(&shared)));
        assert_eq!(Arc::strong_count(&shared), 1);
        assert!(!IS_STUCK.load(Ordering::Relaxed));

        drop(DropTimeout::new(NeverEnds));
        assert!(IS_STUCK.load(Ordering::Relaxed));
    }
}
