//! The five tables as plain lists (section 2.4).

use alloc::vec::Vec;

use crate::{Lz2dError, Match, Site, TableCoder};

/// Collects what [`encode`](crate::encode) finds, for a caller that codes each table on its own.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Tables {
    flags: Vec<bool>,
    locations: Vec<(u8, u8)>,
    dimensions: Vec<(u8, u8)>,
    residuals: Vec<i32>,
    errors: Vec<i32>,
}

impl Tables {
    /// Puts together tables that were stored. Decoding finds out whether they agree.
    pub fn new(
        flags: Vec<bool>,
        locations: Vec<(u8, u8)>,
        dimensions: Vec<(u8, u8)>,
        residuals: Vec<i32>,
        errors: Vec<i32>,
    ) -> Self {
        Self { flags, locations, dimensions, residuals, errors }
    }

    /// For each block, whether it has a match.
    pub fn flags(&self) -> &[bool] {
        &self.flags
    }

    /// For each match, how far left and up its source lies.
    pub fn locations(&self) -> &[(u8, u8)] {
        &self.locations
    }

    /// For each match, its width and height.
    pub fn dimensions(&self) -> &[(u8, u8)] {
        &self.dimensions
    }

    /// Each matched sample less its source.
    pub fn residuals(&self) -> &[i32] {
        &self.residuals
    }

    /// Each other sample less its prediction.
    pub fn errors(&self) -> &[i32] {
        &self.errors
    }

    /// Recalls the tables for [`decode`](crate::decode).
    pub fn reader(&self) -> impl TableCoder + '_ {
        Reader { tables: self, next: [0; 4] }
    }
}

impl TableCoder for Tables {
    fn block(&mut self, matched: Option<Match>) -> Result<Option<Match>, Lz2dError> {
        self.flags.push(matched.is_some());
        self.locations.extend(matched.map(|found| (found.left, found.up)));
        self.dimensions.extend(matched.map(|found| (found.width, found.height)));
        Ok(matched)
    }

    fn sample(&mut self, site: &Site, sample: u16) -> Result<u16, Lz2dError> {
        let table = if site.matched.is_some() { &mut self.residuals } else { &mut self.errors };
        table.push(i32::from(sample) - i32::from(site.prediction));
        Ok(sample)
    }
}

struct Reader<'a> {
    tables: &'a Tables,
    /// The next flag, match, residual and error.
    next: [usize; 4],
}

fn take<T: Copy>(table: &[T], next: &mut usize) -> Result<T, Lz2dError> {
    *next += 1;
    table.get(*next - 1).copied().ok_or(Lz2dError::Truncated)
}

impl TableCoder for Reader<'_> {
    fn block(&mut self, _: Option<Match>) -> Result<Option<Match>, Lz2dError> {
        if !take(&self.tables.flags, &mut self.next[0])? {
            return Ok(None);
        }
        let (left, up) = take(&self.tables.locations, &mut { self.next[1] })?;
        let (width, height) = take(&self.tables.dimensions, &mut self.next[1])?;
        Ok(Some(Match { left, up, width, height }))
    }

    fn sample(&mut self, site: &Site, _: u16) -> Result<u16, Lz2dError> {
        let difference = match site.matched {
            Some(_) => take(&self.tables.residuals, &mut self.next[2])?,
            None => take(&self.tables.errors, &mut self.next[3])?,
        };
        u16::try_from(difference.saturating_add(site.prediction.into()))
            .map_err(|_| Lz2dError::Sample)
    }
}
