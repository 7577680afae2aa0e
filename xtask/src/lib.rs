//! What the chores share.

pub mod project;
pub mod venv;
