//! An arm, its driver, its agent and its guard, run together a millisecond at a time.

mod any_arm;
mod controller;
mod handshake;
mod joint_states;
mod lies;
mod pose;
mod rig;
