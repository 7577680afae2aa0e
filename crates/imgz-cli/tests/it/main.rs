//! The commands, run as processes on real files.

mod analyze;
mod command;
mod gif;
mod manuals;
