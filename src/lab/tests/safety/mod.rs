//! An arm, its driver, its agent and its guard, run together a millisecond at a time.

mod any_arm;
mod controller;
mod fast;
mod faults;
mod handshake;
mod healthy;
mod hold;
mod joint_states;
mod lies;
mod limits;
mod pose;
mod rig;
mod securing;
mod timeout;
