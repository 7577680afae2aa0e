//! Inflates a stream serially, and cuts it into segments that are undone and redone each alone.

use imgz_bits::WordReader;

use super::block::{Block, Kind, WINDOW};
use super::inflate::{Codes, Progress, read_header, reader_at};
use crate::RecodeError::{self, Invalid, Truncated};
use crate::{MAX_PLAIN_BYTES, Scheme};

/// Blocks are held in memory, so their number is tied to the data that they stand for. One with a
/// header takes about as much memory as four without.
const FREE_BLOCKS: usize = 16_384;
const BYTES_PER_BLOCK: usize = 16;
const HEADER_WEIGHT: usize = 4;
/// No token takes over 16 bits for each plain byte. This much more is allowed for headers.
const FREE_INPUT: usize = 1 << 20;
const TOO_MANY_BLOCKS: RecodeError = Invalid("there are too many empty deflate blocks");

/// Whole bytes of a deflate stream, with the plain data that goes with them.
#[derive(Debug, Default)]
pub struct Segment {
    pub(super) is_zlib: bool,
    /// The window and then the plain data. Blocks count their positions in it.
    pub(super) data: Vec<u8>,
    pub(super) window_len: usize,
    /// The number and the value of the bits in the first byte that end an earlier segment's tokens.
    pub(super) lead: (u32, u32),
    /// Never empty. The last one is cut, unless the stream ends with it.
    pub(super) blocks: Vec<Block>,
    /// The bits that fill up the byte in which the stream's last block ends.
    pub(super) padding: u32,
    pub(super) stream: Vec<u8>,
}

impl Segment {
    /// The segment's own plain data.
    pub fn plain(&self) -> &[u8] {
        &self.data[self.window_len..]
    }

    /// The plain data before it, up to [`WINDOW_BYTES`](crate::WINDOW_BYTES).
    pub fn window(&self) -> &[u8] {
        &self.data[..self.window_len]
    }

    /// Its bytes of the stream, which follow directly on those of the segment before.
    pub fn stream(&self) -> &[u8] {
        &self.stream
    }

    /// Whether the stream ends with it.
    pub fn is_last(&self) -> bool {
        self.blocks.last().is_some_and(|block| !block.is_cut)
    }

    /// Takes the plain data, and drops the rest.
    pub fn into_plain(mut self) -> Vec<u8> {
        self.data.drain(..self.window_len);
        self.data
    }
}

/// What comes next in the stream.
enum State {
    ZlibHeader,
    /// A block's start or the stream's end, after the end code of this many bits.
    Between(u32),
    /// This many bytes of a stored block.
    Stored(usize),
    Tokens(Box<Codes>),
    Stopped(RecodeError),
}

/// Cuts a deflate stream into [`Segment`]s, at any plain byte that the caller chooses.
///
/// ```
/// use imgz_recode::{Cutter, Recoder, Scheme};
///
/// let (mut recoder, mut stream, mut again) = (Recoder::default(), Vec::new(), Vec::new());
/// recoder.compress_zlib(&b"to and fro ".repeat(9000), &mut stream)?;
/// let mut cutter = Cutter::new(Scheme::Zlib);
/// while let Some(segment) = cutter.cut(&stream[again.len()..], true, 40_000)? {
///     let mut corrections = Vec::new();
///     recoder.undo_segment(&segment, &mut corrections)?;
///
///     let (data, window_len) = ([segment.window(), segment.plain()].concat(), segment.window().len());
///     recoder.redo_segment(Scheme::Zlib, &data, window_len, &corrections, 1000, &mut again)?;
///     if segment.is_last() {
///         break;
///     }
/// }
/// assert_eq!(again, stream);
/// # Ok::<(), imgz_recode::RecodeError>(())
/// ```
pub struct Cutter {
    state: State,
    progress: Progress,
    /// The segment in the making, whose data is in `progress`.
    segment: Segment,
    weight: usize,
}

impl Cutter {
    /// Starts a stream of [`Scheme::Deflate`] or [`Scheme::Zlib`]. No other scheme can be cut.
    pub fn new(scheme: Scheme) -> Self {
        let state = match scheme {
            Scheme::Deflate => State::Between(0),
            Scheme::Zlib => State::ZlibHeader,
            _ => State::Stopped(RecodeError::WrongScheme),
        };
        let segment = Segment { is_zlib: scheme == Scheme::Zlib, ..Segment::default() };
        Self { state, progress: Progress::default(), segment, weight: 0 }
    }

    /// Inflates the next segment, of `plain_len` plain bytes and at least one.
    ///
    /// `input` starts at the first byte that no earlier segment holds, and may run past the
    /// stream's end. `is_all` says that no more input exists. Otherwise `None` asks for the same
    /// call with a longer input, of which no more than `2 * plain_len` and 1 MiB is ever needed.
    ///
    /// A segment is shorter if it is the last, or if damage follows it. The error then comes with
    /// the next call. The segments do not depend on how the input arrives.
    pub fn cut(
        &mut self,
        input: &[u8],
        is_all: bool,
        plain_len: usize,
    ) -> Result<Option<Segment>, RecodeError> {
        if let State::Stopped(error) = self.state {
            return Err(error);
        }
        let plain_len = plain_len.clamp(1, MAX_PLAIN_BYTES - WINDOW);
        let most = (2 * plain_len).saturating_add(FREE_INPUT);
        let input = &input[..input.len().min(most)];
        let target = (self.segment.window_len + plain_len).max(self.progress.filled);
        let error = match self.read_to(input, target) {
            Ok(()) => return Ok(Some(self.take_segment(input))),
            Err(Truncated) if input.len() == most => TOO_MANY_BLOCKS,
            Err(Truncated) if !is_all => return Ok(None),
            Err(error) => error,
        };
        if let State::Between(end_code_len) = self.state {
            self.progress.position -= u64::from(end_code_len);
        }
        self.state = State::Stopped(error);
        match self.segment.blocks.last_mut() {
            Some(block) if self.progress.filled > self.segment.window_len => block.is_cut = true,
            _ => return Err(error),
        }
        Ok(Some(self.take_segment(input)))
    }

    /// After a segment that is not the last, the damage that follows it, if any is known.
    pub(super) fn damage(&self) -> Option<RecodeError> {
        if let State::Stopped(error) = self.state { Some(error) } else { None }
    }

    /// Reads on to a cut or to the stream's end. An error leaves everything as it was before the
    /// token or the header at fault.
    fn read_to(&mut self, input: &[u8], target: usize) -> Result<(), RecodeError> {
        loop {
            let (progress, block) = (&mut self.progress, self.segment.blocks.last_mut());
            let end_code_len = match (&mut self.state, block) {
                (State::ZlibHeader, _) => {
                    let header = u16::from_be_bytes(*input.first_chunk().ok_or(Truncated)?);
                    if header & 0x8f20 != 0x0800 || header % 31 != 0 {
                        return Err(Invalid("the zlib header is wrong or needs a dictionary"));
                    }
                    progress.position = 16;
                    Some(0)
                }
                (State::Stored(left), Some(block)) => {
                    read_stored(input, target, left, progress, block)?
                }
                (State::Tokens(codes), Some(block)) => {
                    codes.read_tokens(input, target, progress, block)?
                }
                (_, Some(block)) if block.is_last => return self.read_trailer(input),
                _ => {
                    self.start_block(input)?;
                    continue;
                }
            };
            let Some(len) = end_code_len else {
                self.segment.blocks.last_mut().into_iter().for_each(|block| block.is_cut = true);
                return Ok(());
            };
            self.progress.position += u64::from(len);
            self.state = State::Between(len);
        }
    }

    fn start_block(&mut self, input: &[u8]) -> Result<(), RecodeError> {
        let Progress { position, filled, .. } = self.progress;
        if self.weight > FREE_BLOCKS + (filled - self.segment.window_len) / BYTES_PER_BLOCK {
            return Err(TOO_MANY_BLOCKS);
        }
        let mut reader = reader_at(input, position);
        let mut block = Block { start: filled, end: filled, ..Block::default() };
        let state = read_block_start(&mut reader, &mut block);
        if reader.is_overrun() {
            return Err(Truncated);
        }
        self.state = state?;
        self.progress.position = position / 8 * 8 + reader.position();
        self.weight += if block.header.is_some() { HEADER_WEIGHT } else { 1 };
        self.segment.blocks.push(block);
        Ok(())
    }

    fn read_trailer(&mut self, input: &[u8]) -> Result<(), RecodeError> {
        let position = self.progress.position;
        let len = position.div_ceil(8) + if self.segment.is_zlib { 4 } else { 0 };
        if len > input.len() as u64 {
            return Err(Truncated);
        }
        self.segment.padding = reader_at(input, position).read(position.wrapping_neg() as u32 % 8);
        self.progress.position = 8 * len;
        self.state = State::Stopped(Invalid("the deflate stream has ended"));
        Ok(())
    }

    /// Ends the segment in the making, and starts the next within the same block.
    fn take_segment(&mut self, input: &[u8]) -> Segment {
        let Progress { position, filled, begun, .. } = self.progress;
        let (stream, rest) = input.split_at((position / 8) as usize);
        let mut data = std::mem::take(&mut self.progress.data);
        data.truncate(filled);

        let mut next = Segment { is_zlib: self.segment.is_zlib, ..Segment::default() };
        if let (None, Some(block)) = (self.damage(), self.segment.blocks.last()) {
            let window = &data[filled.saturating_sub(WINDOW)..];
            let lead_len = position as u32 % 8;
            next.window_len = window.len();
            next.lead = (lead_len, WordReader::new(rest).read(lead_len));
            next.blocks.push(block.continuation(window.len() - begun));
            let data = window.to_vec();
            self.progress =
                Progress { position: lead_len.into(), data, filled: window.len(), begun };
            self.weight = 0;
        }
        Segment { data, stream: stream.to_vec(), ..std::mem::replace(&mut self.segment, next) }
    }
}

/// Reads what precedes a block's tokens or bytes.
fn read_block_start(reader: &mut WordReader<'_>, block: &mut Block) -> Result<State, RecodeError> {
    block.is_last = reader.read(1) == 1;
    match reader.read(2) {
        0 => {
            block.kind = Kind::Stored;
            block.padding = reader.read(reader.position().wrapping_neg() as u32 % 8);
            block.stored_len = reader.read(16) as usize;
            if block.stored_len ^ reader.read(16) as usize != 0xffff {
                return Err(Invalid("a stored block's two lengths disagree"));
            }
            return Ok(State::Stored(block.stored_len));
        }
        1 => block.kind = Kind::Fixed,
        2 => block.header = Some(Box::new(read_header(reader)?)),
        _ => return Err(Invalid("a deflate block has the reserved type")),
    }
    Ok(State::Tokens(Codes::new(block.lengths())?))
}

/// As [`Codes::read_tokens`], for the `left` bytes of a stored block.
fn read_stored(
    input: &[u8],
    target: usize,
    left: &mut usize,
    progress: &mut Progress,
    block: &mut Block,
) -> Result<Option<u32>, RecodeError> {
    let rest = input.get((progress.position / 8) as usize..).ok_or(Truncated)?;
    let len = rest.len().min(*left).min(target - progress.filled);
    progress.make_room(len);
    progress.data[progress.filled..][..len].copy_from_slice(&rest[..len]);
    progress.filled += len;
    progress.position += 8 * len as u64;
    block.end = progress.filled;
    *left -= len;
    match *left {
        0 => Ok(Some(0)),
        _ if progress.filled == target => Ok(None),
        _ => Err(Truncated),
    }
}
