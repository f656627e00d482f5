//! Looks into a machine that has paused or stopped, for errors, profiles, traces and printing.

mod activities;
mod backtrace;
mod expose;
mod frames;

pub use self::backtrace::{Backtrace, Holder};
pub use self::frames::Activation;
