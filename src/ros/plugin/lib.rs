//! The C interface of the ros2_control controller. `timeout.h` says what each function does, and how
//! long its arrays must be.

#![expect(clippy::missing_safety_doc, reason = "the callers read timeout.h")]

mod shared;
#[cfg(test)]
mod tests;

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use mas_gp_core::model::JointVector;

use self::shared::SharedTimeout;

#[unsafe(no_mangle)]
pub extern "C" fn mas_gp_timeout_new(joints: usize) -> Option<Box<SharedTimeout>> {
    SharedTimeout::new(joints).map(Box::new)
}

#[unsafe(no_mangle)]
pub extern "C" fn mas_gp_timeout_free(_: Option<Box<SharedTimeout>>) {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mas_gp_timeout_set_arm(
    timeout: &SharedTimeout,
    numbers: *const f64,
    count: usize,
) -> *const c_char {
    let numbers = unsafe { array(numbers, count) };
    refusal(|| timeout.set_arm(numbers))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mas_gp_timeout_command(
    timeout: &SharedTimeout,
    values: *const f64,
    count: usize,
    releases: bool,
) -> *const c_char {
    let values = unsafe { array(values, count) };
    refusal(|| timeout.command(values, releases))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mas_gp_timeout_report(timeout: &SharedTimeout, torques: *mut f64) -> bool {
    let torques = unsafe { slice::from_raw_parts_mut(torques, timeout.joints) };
    fill(torques, || timeout.report())
}

#[unsafe(no_mangle)]
pub extern "C" fn mas_gp_timeout_reset(timeout: &SharedTimeout, is_active: bool) {
    timeout.reset(is_active);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mas_gp_timeout_update(
    timeout: &SharedTimeout,
    positions: *const f64,
    dt: f64,
    torques: *mut f64,
) -> bool {
    let positions = unsafe { array(positions, timeout.joints) };
    let torques = unsafe { slice::from_raw_parts_mut(torques, timeout.joints) };
    fill(torques, || timeout.update(positions, dt))
}

/// An empty `std::vector` has a null pointer, which a slice must not.
unsafe fn array<'a>(first: *const f64, count: usize) -> &'a [f64] {
    if count == 0 { &[] } else { unsafe { slice::from_raw_parts(first, count) } }
}

fn refusal(call: impl FnOnce() -> Result<(), &'static CStr>) -> *const c_char {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => ptr::null(),
        Ok(Err(cause)) => cause.as_ptr(),
        Err(_) => c"the controller has a bug, and its output says where".as_ptr(),
    }
}

fn fill(torques: &mut [f64], call: impl FnOnce() -> Option<JointVector>) -> bool {
    let filling = AssertUnwindSafe(|| call().map(|torque| torques.copy_from_slice(&torque)));
    matches!(catch_unwind(filling), Ok(Some(())))
}
