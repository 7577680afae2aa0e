//! Reads the pictures of some streams row by row, and cuts the rows into parts of equal work.

use crate::block::Block;
use crate::directory::{Placed, Skeleton, Slice};
use crate::error::Error;
use crate::scan::{ReadingTables, ScanReader};
use crate::syntax::{self, Picture, Tables};

/// The work of a byte of scans, in that of a block with nothing in it.
const BYTE_WORK: usize = 2;
/// The most blocks in a part, but for a row. On threads, a part waits in memory as 128 bytes each.
pub const MAX_PART_BLOCKS: usize = 1 << 18;

/// The streams taken apart.
pub struct Input<'a> {
    pub skeleton: Skeleton,
    pub pictures: Vec<Placed>,
    /// The data of each picture's scans.
    data: Vec<Vec<&'a [u8]>>,
}

impl<'a> Input<'a> {
    /// Fails unless some picture can be modelled.
    pub fn new(tables: &[u8], streams: &[&'a [u8]]) -> Result<Self, Error> {
        let mut skeleton = Skeleton { tables: tables.to_vec(), ..Skeleton::default() };
        let (tables, mut data, mut refusal) = (Tables::new(tables), Vec::new(), Error::NotJpeg);
        for stream in streams {
            let mut copied = 0;
            let mut keep = |bytes: &mut Vec<u8>, end, resume| {
                imgz_jobs::reserve(bytes, end - copied)?;
                bytes.extend_from_slice(&stream[copied..end]);
                copied = resume;
                Ok::<_, Error>(bytes.len())
            };
            for parsed in syntax::find_in_stream(stream, &tables) {
                if let Err(error) = parsed.picture {
                    refusal = error;
                    continue;
                }
                let start = keep(&mut skeleton.bytes, parsed.body.start, parsed.body.start)?;
                for scan in &parsed.data {
                    keep(&mut skeleton.bytes, scan.start, scan.end)?;
                }
                let end = keep(&mut skeleton.bytes, parsed.body.end, parsed.body.end)?;
                skeleton.bodies.push(start..end);
                data.push(parsed.data.into_iter().map(|scan| &stream[scan]).collect::<Vec<_>>());
            }
            keep(&mut skeleton.bytes, stream.len(), stream.len())?;
            skeleton.lens.push(stream.len());
        }
        if data.is_empty() {
            return Err(refusal);
        }
        // From here on, the pictures are those that restoring will see.
        let pictures = skeleton.pictures().map_err(|_| Error::NotRebuilt)?;
        Ok(Self { skeleton, pictures, data })
    }

    /// The bytes of a picture's scans, and the rows that they can back.
    fn extent(&self, picture: usize) -> (usize, usize) {
        let len = self.data[picture].iter().map(|data| data.len()).sum();
        (len, self.pictures[picture].picture.rows_backed_by(len))
    }

    fn work(&self) -> usize {
        let work = |picture: usize| {
            let (len, rows) = self.extent(picture);
            let blocks = rows * self.pictures[picture].picture.blocks_in_row;
            len.saturating_mul(BYTE_WORK).saturating_add(blocks)
        };
        (0..self.pictures.len()).map(work).fold(0, usize::saturating_add)
    }
}

/// What takes a part's rows as they are read.
pub trait Rows<'a> {
    /// Takes the last row of the slice so far.
    fn row(&mut self, picture: &'a Picture, slice: &Slice, blocks: &[Block]) -> Result<(), Error>;
    fn end_slice(&mut self, slice: &Slice) -> Result<(), Error>;
}

pub struct Source<'a> {
    input: &'a Input<'a>,
    /// How many parts there should be, and the work of each.
    pub parts: usize,
    part_work: usize,
    /// The next part, picture and row.
    part: usize,
    picture: usize,
    row: usize,
    readers: Vec<ScanReader<'a>>,
    tables: ReadingTables,
    blocks: Vec<Block>,
}

impl<'a> Source<'a> {
    /// Aims at parts of at most `work`, and at an even number, which two threads can share.
    pub fn new(input: &'a Input<'a>, work: usize) -> Self {
        let total = input.work();
        let parts = if total <= work { 1 } else { total.div_ceil(work).next_multiple_of(2) };
        let (readers, blocks, part_work) = (Vec::new(), Vec::new(), total.div_ceil(parts));
        Self {
            input,
            parts,
            part_work,
            part: 0,
            picture: 0,
            row: 0,
            readers,
            tables: ReadingTables::default(),
            blocks,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.picture == self.input.pictures.len()
    }

    /// Reads the next part, and gives its number and its slices.
    pub fn read_part(&mut self, rows: &mut dyn Rows<'a>) -> Result<(usize, Vec<Slice>), Error> {
        let (mut slices, mut work, mut blocks) = (Vec::new(), 0, 0);
        let is_full = |work, blocks, part_work| work >= part_work || blocks >= MAX_PART_BLOCKS;
        while !self.is_spent() && !is_full(work, blocks, self.part_work) {
            let picture = &self.input.pictures[self.picture].picture;
            let (mut slice, backed) =
                (self.begin_slice(picture)?, self.input.extent(self.picture).1);
            while !slice.is_last && !is_full(work, blocks, self.part_work) {
                let len = self.read_row(picture, &mut slice)?;
                work += BYTE_WORK * len + picture.blocks_in_row;
                blocks += picture.blocks_in_row;
                slice.is_last = self.row >= backed || self.readers.iter().all(ScanReader::is_spent);
                rows.row(picture, &slice, &self.blocks)?;
            }
            for (reader, notes) in self.readers.iter_mut().zip(&mut slice.notes) {
                reader.end_slice(slice.is_last, notes);
            }
            rows.end_slice(&slice)?;
            if slice.is_last {
                self.readers.clear();
                (self.picture, self.row) = (self.picture + 1, 0);
            }
            slices.push(slice);
        }
        self.part += 1;
        Ok((self.part - 1, slices))
    }

    fn begin_slice(&mut self, picture: &'a Picture) -> Result<Slice, Error> {
        if self.row == 0 {
            let scans = picture.scans.iter().zip(&self.input.data[self.picture]);
            let readers = scans.map(|(scan, data)| ScanReader::new(scan, data, &mut self.tables));
            self.readers = readers.collect::<Result<_, _>>()?;
        }
        let notes = self.readers.iter_mut().map(ScanReader::begin_slice).collect();
        Ok(Slice { picture: self.picture, rows: self.row..self.row, is_last: false, notes })
    }

    /// Reads a row of every scan, and says how many bytes that took.
    fn read_row(&mut self, picture: &Picture, slice: &mut Slice) -> Result<usize, Error> {
        imgz_jobs::check_cancelled()?;
        self.blocks.clear();
        self.blocks.resize(picture.blocks_in_row, Block::ZERO);
        let mut len = 0;
        for (reader, notes) in self.readers.iter_mut().zip(&mut slice.notes) {
            let before = reader.progress();
            reader.read_row(self.row, &mut self.blocks, notes);
            len += reader.progress() - before;
        }
        self.row += 1;
        slice.rows.end = self.row;
        Ok(len)
    }
}
