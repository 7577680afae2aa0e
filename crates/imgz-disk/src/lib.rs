//! Compresses and restores files and trees on disk, without loss or leaks.
//!
//! A [`Plan`] says what a run does and where its outputs go. It turns names into [`Task`]s, which
//! any thread may run. The crate knows nothing of terminals, flags or image formats. It keeps these
//! rules:
//!
//! - An output appears whole or not at all, and nobody can read it who could not read its source.
//! - An output is current only if it is intact and stands for the source's very bytes. One that
//!   differs is replaced only by [force](Plan::with_force).
//! - What a mirror cannot carry is an error, and a source of which anything would be lost stays.
//!
//! ```
//! use imgz_disk::{Action, Destination, Plan};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let (studies, vault) = (scratch.path().join("studies"), scratch.path().join("vault"));
//! # std::fs::create_dir(&studies)?;
//! std::fs::write(studies.join("scan"), "P5 2 1 255\nab")?;
//! let mirror = Destination::Mirror { folder: vault.clone(), base: Some(studies.clone()) };
//! let plan = Plan::new(Action::Compress, mirror).with_recursion(true);
//! for task in plan.tasks([Ok(studies)]) {
//!     for outcome in task.run(&plan) {
//!         outcome.result?;
//!     }
//! }
//! assert!(vault.join("scan.imgz").is_file());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atomic;
mod attributes;
mod compare;
mod convert;
mod error;
mod files;
mod folder;
mod identity;
mod input;
mod json;
mod link;
mod lock;
mod mirror;
mod outcome;
mod output;
mod pack;
mod plan;
mod printable;
mod report;
mod sources;
mod sparse;
#[cfg_attr(unix, path = "system/unix.rs")]
#[cfg_attr(windows, path = "system/windows.rs")]
mod system;
mod tasks;

pub use atomic::{AtomicFile, folder_of, remove_unfinished};
pub use attributes::Attributes;
pub use error::{Error, ErrorKind, Result};
pub use identity::{Stamp, is_same_file};
pub use input::{Input, ReadSeek, is_stdio};
pub use json::JsonLine;
pub use outcome::{Done, Outcome, Status};
pub use output::{Output, Target};
pub use plan::{Action, Destination, Plan, Resume, SUFFIX};
pub use printable::{member_path, printable};
pub use report::ReportFile;
pub use sources::{Kind, Name, Source, Sources};
pub use tasks::{Task, Tasks};
