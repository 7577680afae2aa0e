//! The commands, run as processes on real files.

mod analyze;
mod command;
#[cfg(unix)]
mod examples;
mod gif;
mod manuals;
