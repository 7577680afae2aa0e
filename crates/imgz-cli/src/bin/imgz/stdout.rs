//! Text on standard output.

use std::io::{self, Write};

use imgz_disk::{Error, Result};

/// Prints a mode's result.
pub fn print(text: &str) -> Result<()> {
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|error| Error::writing("standard output".as_ref(), error))
}
