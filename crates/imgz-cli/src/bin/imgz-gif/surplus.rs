//! Bytes after an input's trailer. They may be a file of their own, such as a zip, so they are kept.

use std::io::{self, Read, Seek, Write};

use imgz_gif::Limits;

use crate::failure::Result;
use crate::files::{Gif, Source, spool};
use crate::index::Index;

/// The inputs that have such bytes, and where those start.
#[derive(Default)]
pub struct Surplus<'a>(pub Vec<(&'a Source, u64)>);

impl Surplus<'_> {
    /// The animation in `gif`, followed by these bytes and no others.
    pub fn append_to(&self, mut gif: Gif, limits: Limits) -> Result<Gif> {
        if self.0.is_empty() {
            return Ok(gif);
        }
        let index = Index::new(&mut gif, limits, false)?;
        let mut whole = spool();
        gif.rewind()?;
        io::copy(&mut gif.take(index.surplus_start.unwrap_or(u64::MAX)), &mut whole)?;
        if !index.has_trailer {
            whole.write_all(b";")?;
        }
        for &(source, start) in &self.0 {
            io::copy(&mut source.open_at(start)?, &mut whole)?;
        }
        Ok(Box::new(whole))
    }
}
