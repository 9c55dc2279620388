//! A [`CommandTimeout`] between the manager's loop, which never waits, and the callbacks of its node.

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mas_gp_core::model::{JointVector, MAX_JOINTS};
use mas_gp_core::safety::{ArmCommand, CommandTimeout, TimeoutConfig};

pub struct SharedTimeout {
    pub joints: usize,
    is_active: AtomicBool,
    /// Set until the loop has dropped what it had, and what came, before its activation.
    must_reset: AtomicBool,
    /// Only the loop locks this.
    running: Mutex<Option<CommandTimeout>>,
    /// If a callback has this, the loop tries again in its next cycle.
    mailbox: Mutex<Mailbox>,
}

#[derive(Default)]
struct Mailbox {
    /// The newest arm as it came, and its torque limits.
    arm: Option<(Vec<f64>, JointVector)>,
    /// The loop swaps this for its own if it `is_new`, so that a callback frees the old one.
    replacement: Option<CommandTimeout>,
    is_new: bool,
    command: Option<ArmCommand>,
    report: Option<JointVector>,
}

impl SharedTimeout {
    pub fn new(joints: usize) -> Option<Self> {
        (1..=MAX_JOINTS).contains(&joints).then(|| Self {
            joints,
            is_active: AtomicBool::new(false),
            must_reset: AtomicBool::new(true),
            running: Mutex::default(),
            mailbox: Mutex::default(),
        })
    }

    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_arm(&self, numbers: &[f64]) -> Result<(), &'static CStr> {
        let config = TimeoutConfig::from_numbers(numbers)
            .ok_or(c"it is damaged, or the guard's mas_gp is another version than this one")?;
        if config.arm.joints.len() != self.joints {
            return Err(c"it has another number of joints than the parameter `joints`");
        }
        let limits = config.arm.each(|joint| joint.max_torque);
        let (arm, replacement) = (Some((numbers.to_vec(), limits)), CommandTimeout::new(config));
        let mut mailbox = self.mailbox();
        // A restarted guard sends the same again, while its agent may be moving the arm.
        if mailbox.arm != arm {
            mailbox.arm = arm;
            mailbox.replacement = Some(replacement);
            mailbox.is_new = true;
        }
        Ok(())
    }

    pub fn command(&self, values: &[f64], releases: bool) -> Result<(), &'static CStr> {
        if values.len() != self.joints {
            return Err(c"it does not have one torque for each of `joints`");
        }
        let torque = JointVector::of(values);
        if !torque.is_finite() {
            return Err(c"a torque is not finite");
        }
        let mut mailbox = self.mailbox();
        let (_, limits) = mailbox.arm.as_ref().ok_or(c"no guard has sent the arm's limits yet")?;
        if torque.clamped(*limits) != torque {
            return Err(c"a torque is beyond the arm's limit");
        }
        mailbox.command =
            Some(if releases { ArmCommand::Release } else { ArmCommand::Torque(torque) });
        Ok(())
    }

    pub fn report(&self) -> Option<JointVector> {
        let mut mailbox = self.mailbox();
        let report = mailbox.report.take();
        if self.is_active.load(Ordering::Relaxed) {
            report
        } else {
            mailbox.arm.as_ref().map(|_| JointVector::zeros(self.joints))
        }
    }

    pub fn reset(&self, is_active: bool) {
        self.is_active.store(is_active, Ordering::Relaxed);
        self.must_reset.store(true, Ordering::Relaxed);
    }

    pub fn update(&self, positions: &[f64], dt: f64) -> Option<JointVector> {
        // After a panic this lock is poisoned, and every cycle fails.
        let mut running = self.running.try_lock().ok()?;
        let mut command = None;
        if let Ok(mut mailbox) = self.mailbox.try_lock() {
            if std::mem::take(&mut mailbox.is_new) {
                std::mem::swap(&mut *running, &mut mailbox.replacement);
                if let (Some(new), Some(old)) = (&mut *running, &mailbox.replacement) {
                    new.continue_from(old);
                }
            }
            command = mailbox.command.take();
            if let Some(timeout) = &mut *running {
                if self.must_reset.swap(false, Ordering::Relaxed) {
                    timeout.reset();
                    command = None;
                }
                mailbox.report = timeout.report().or(mailbox.report);
            }
        }
        match &mut *running {
            Some(timeout) if !self.must_reset.load(Ordering::Relaxed) => {
                timeout.update(command, positions, dt)
            }
            // As a forward controller before its first command.
            _ => Some(JointVector::zeros(self.joints)),
        }
    }
}
