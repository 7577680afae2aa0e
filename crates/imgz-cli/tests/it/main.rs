//! The commands, run as processes on real files.
mod command;

mod analyze;
