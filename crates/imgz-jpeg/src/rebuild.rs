//! Writes the scans of a part's slices. Restoring and the proof both do it this way.

use crate::block::Block;
use crate::directory::{Piece, Slice};
use crate::error::Error;
use crate::scan::{ScanWriter, WritingTables};
use crate::syntax::Picture;

#[derive(Default)]
pub struct Rebuilder<'a> {
    writers: Vec<ScanWriter<'a>>,
    tables: WritingTables,
    pub pieces: Vec<Piece>,
}

impl<'a> Rebuilder<'a> {
    /// Writes a row. The slice's notes need only reach as far as this row does.
    pub fn row(&mut self, picture: &'a Picture, slice: &Slice, row: usize, blocks: &[Block]) {
        if row == slice.rows.start {
            let scans = picture.scans.iter().zip(&slice.notes);
            self.writers =
                scans.map(|(scan, notes)| ScanWriter::new(scan, notes, &mut self.tables)).collect();
        }
        for (writer, notes) in self.writers.iter_mut().zip(&slice.notes) {
            writer.write_row(row, blocks, notes);
        }
    }

    /// The bytes of this slice so far, but for a few thousand in each scan.
    pub fn progress(&self) -> usize {
        self.writers.iter().map(ScanWriter::progress).sum()
    }

    pub fn end_slice(&mut self, slice: &Slice) -> Result<(), Error> {
        for (scan, (writer, notes)) in self.writers.drain(..).zip(&slice.notes).enumerate() {
            let bytes = writer.finish(slice.is_last, notes)?;
            self.pieces.push(Piece { picture: slice.picture, scan, bytes });
        }
        Ok(())
    }
}
