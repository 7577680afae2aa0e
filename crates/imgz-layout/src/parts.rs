//! The stored form of a span's parts.

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::{ByteOrder, Shape};

use crate::stored::write_sized;
use crate::{Coding, JoinError, Packing, Piece};

/// No format nests its codings deeper.
const MAX_CODINGS: u8 = 4;

/// One coding of a part, with what it takes to redo it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Layer<'a> {
    pub coding: Coding,
    /// The length of the outer data.
    pub len: usize,
    pub corrections: &'a [u8],
}

/// A run of a file's bytes, as a step describes it.
#[derive(Debug, Default)]
pub struct StoredPart<'a> {
    /// The bytes between the part before and this one.
    pub gap: &'a [u8],
    /// The plain data before the pieces, and after them.
    pub(crate) lead: &'a [u8],
    pub(crate) tail: &'a [u8],
    /// The number of pieces, and the stored form of each with its slack. There can be a million.
    pub(crate) count: usize,
    pub(crate) pieces: &'a [u8],
    /// The innermost first.
    pub(crate) layers: Vec<Layer<'a>>,
}

fn read_piece<'a>(
    bytes: &mut ByteReader<'a>,
    window: Shape,
) -> Result<(Piece, &'a [u8]), JoinError> {
    Ok((Piece::read(bytes, window)?, bytes.sized_bytes()?))
}

impl<'a> StoredPart<'a> {
    fn read(bytes: &mut ByteReader<'a>, window: Shape) -> Result<Self, JoinError> {
        let (gap, lead, count) = (bytes.sized_bytes()?, bytes.sized_bytes()?, bytes.size()?);
        let pieces = bytes.rest();
        (0..count).try_for_each(|_| read_piece(bytes, window).map(drop))?;
        let pieces = &pieces[..pieces.len() - bytes.rest().len()];
        let (tail, codings) = (bytes.sized_bytes()?, bytes.byte()?);
        if codings > MAX_CODINGS {
            return Err(JoinError::Malformed);
        }
        let mut layers = Vec::new();
        for _ in 0..codings {
            let (coding, len) = (Coding::read(bytes)?, bytes.size()?);
            layers.push(Layer { coding, len, corrections: bytes.sized_bytes()? });
        }
        Ok(Self { gap, lead, tail, count, pieces, layers })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        write_sized(out, self.gap);
        write_sized(out, self.lead);
        write_varint(out, self.count as u64);
        out.extend_from_slice(self.pieces);
        write_sized(out, self.tail);
        out.push(self.layers.len() as u8);
        for Layer { coding, len, corrections } in &self.layers {
            coding.write(out);
            write_varint(out, *len as u64);
            write_sized(out, corrections);
        }
    }

    /// Each piece, and its slack.
    pub(crate) fn pieces(
        &self,
        window: Shape,
    ) -> impl Iterator<Item = (Piece, &'a [u8])> + use<'a> {
        let mut bytes = ByteReader::new(self.pieces);
        (0..self.count).map_while(move |_| read_piece(&mut bytes, window).ok())
    }

    /// Whether the plain data is the window's bytes themselves.
    pub(crate) fn is_identity(&self, window: Shape) -> bool {
        let is_bare = self.count == 1 && self.lead.is_empty() && self.tail.is_empty();
        is_bare
            && self
                .pieces(window)
                .all(|(piece, slack)| slack.is_empty() && piece.is_identity(window))
    }

    pub(crate) fn plain_len(&self, window: Shape) -> usize {
        let pieces = self.pieces(window).map(|(piece, _)| piece.byte_len());
        pieces.fold(self.lead.len() + self.tail.len(), usize::saturating_add)
    }

    /// The number of bytes that it gives after its gap.
    pub(crate) fn len(&self, window: Shape) -> usize {
        self.layers.last().map_or_else(|| self.plain_len(window), |layer| layer.len)
    }
}

/// The parts of one span, read one after another.
#[derive(Debug, Clone)]
pub struct Parts<'a> {
    bytes: ByteReader<'a>,
    pub(crate) window: Shape,
}

/// What a span's parts come to.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measure {
    /// The bytes that they give.
    pub len: usize,
    /// A bound on the memory that joining one of them takes.
    pub cost: usize,
    /// Whether any has a coding to redo.
    pub is_coded: bool,
    /// Whether any has a gap, or heads of chunks or blocks, which a scanner may read.
    pub has_framing: bool,
}

impl<'a> Parts<'a> {
    /// The stored parts of a span whose samples have the shape `window`.
    pub fn new(stored: &'a [u8], window: Shape) -> Self {
        Self { bytes: ByteReader::new(stored), window }
    }

    /// The stored parts that give a window's packed samples as they are.
    pub fn identity(window: Shape) -> Vec<u8> {
        let (mut pieces, mut stored) = (Vec::new(), Vec::new());
        Piece::rows(window, window.height(), Packing::Whole(ByteOrder::Little))
            .write(window, &mut pieces);
        write_sized(&mut pieces, &[]);
        StoredPart { count: 1, pieces: &pieces, ..StoredPart::default() }.write(&mut stored);
        stored
    }

    /// Checks the parts, and adds them up. They may be joined only after this.
    pub fn measure(self) -> Result<Measure, JoinError> {
        let (window, mut measure) = (self.window, Measure::default());
        // Pieces may overlap no more than the bytes of a sample do, which bounds the time.
        let mut samples_left = window.byte_len();
        for part in self {
            let part = part?;
            for (piece, _) in part.pieces(window) {
                let samples = piece.width * piece.height * piece.channels;
                samples_left = samples_left.checked_sub(samples).ok_or(JoinError::Malformed)?;
            }
            let plain = if part.is_identity(window) && part.layers.is_empty() {
                0
            } else {
                part.plain_len(window)
            };
            let largest = part.layers.iter().map(|layer| layer.len).fold(plain, usize::max);
            // The data lies in two buffers, and a recoder's tokens take three times as much.
            measure.cost = measure.cost.max(largest.saturating_mul(5));
            measure.len =
                measure.len.saturating_add(part.gap.len()).saturating_add(part.len(window));
            measure.is_coded |= !part.layers.is_empty();
            measure.has_framing |=
                !part.gap.is_empty() || part.layers.last().is_some_and(Layer::is_framing);
        }
        Ok(measure)
    }
}

impl Layer<'_> {
    /// Whether the outer data has heads that a scanner walks.
    pub fn is_framing(&self) -> bool {
        matches!(self.coding, Coding::PngChunks | Coding::GifBlocks)
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Result<StoredPart<'a>, JoinError>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.bytes.rest().is_empty()).then(|| StoredPart::read(&mut self.bytes, self.window))
    }
}
