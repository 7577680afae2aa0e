//! PackBits (TIFF 6.0, section 9), described packet by packet given the plain data.

use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder, NumberModel};

use crate::RecodeError;

const MAX_PACKET: usize = 128;
/// The header byte that stands for nothing.
const NO_OP: u8 = 128;

/// The plain bytes that a header byte stands for, and the bytes that follow it in the stream.
fn packet_sizes(header: u8) -> (usize, usize) {
    match header {
        NO_OP => (0, 0),
        ..NO_OP => (usize::from(header) + 1, usize::from(header) + 1),
        _ => (257 - usize::from(header), 1),
    }
}

pub(crate) fn undo(
    row_bytes: usize,
    stream: &[u8],
    limit: usize,
    plain: &mut Vec<u8>,
    coder: &mut Encoder<'_>,
) -> Result<usize, RecodeError> {
    let (start, mut end) = (plain.len(), 0);
    // A last lone byte is padding: DICOM fills segments to an even length.
    while plain.len() - start < limit && end + 1 < stream.len() {
        let (len, stored) = packet_sizes(stream[end]);
        let bytes = stream.get(end + 1..end + 1 + stored).ok_or(RecodeError::Truncated)?;
        if plain.len() - start + len > limit {
            return Err(RecodeError::TooLarge);
        }
        match bytes {
            &[byte] => plain.resize(plain.len() + len, byte),
            _ => plain.extend_from_slice(bytes),
        }
        end += 1 + stored;
    }
    let plain = &plain[start..];
    let mut model = Model::new(row_bytes);
    let (mut at, mut read) = (0, 0);
    while at < plain.len() {
        let (len, stored) = packet_sizes(model.code(coder, plain, at, stream[read])?);
        at += len;
        read += 1 + stored;
    }
    Ok(read)
}

pub(crate) fn redo(
    row_bytes: usize,
    plain: &[u8],
    coder: &mut Decoder<'_>,
    end: usize,
    out: &mut Vec<u8>,
) -> Result<(), RecodeError> {
    let mut model = Model::new(row_bytes);
    let mut at = 0;
    while at < plain.len() {
        let header = model.code(coder, plain, at, 0)?;
        let (len, stored) = packet_sizes(header);
        out.push(header);
        out.extend_from_slice(&plain[at..at + stored]);
        at += len;
        if coder.is_overrun() {
            return Err(RecodeError::BadCorrections);
        }
        if out.len() > end {
            return Err(RecodeError::TooLarge);
        }
    }
    Ok(())
}

/// Encoders differ in what they do with runs of two and at the ends of rows, so those are the
/// contexts. The counters start at the usual habits, which keeps short strips cheap.
struct Model {
    row_bytes: usize,
    after_run: bool,
    no_op: Counter,
    is_run: [[[Counter; 2]; 2]; 3],
    whole_run: [Counter; 2],
    shortfall: NumberModel,
    literal_ends: [[Counter; 6]; 3],
}

impl Model {
    fn new(row_bytes: usize) -> Self {
        let (rare, usual) = (Counter::new(64, 12), Counter::new(65_000, 6));
        let even = Counter::EVEN;
        Self {
            row_bytes,
            after_run: true,
            no_op: Counter::new(16, 30),
            is_run: [[[even; 2]; 2], [[even; 2]; 2], [[usual; 2]; 2]],
            whole_run: [usual, even],
            shortfall: NumberModel::default(),
            literal_ends: [[rare, even, even, usual, usual, even], [even; 6], [usual; 6]],
        }
    }

    /// Codes the header of the packet that starts at `at`.
    fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        plain: &[u8],
        at: usize,
        header: u8,
    ) -> Result<u8, RecodeError> {
        if self.no_op.code(coder, header == NO_OP) {
            return Ok(NO_OP);
        }
        let (actual, _) = packet_sizes(header);
        let rest = &plain[at..];
        let row_left = at.checked_rem(self.row_bytes).map_or(rest.len(), |x| self.row_bytes - x);
        let run = run_len(rest, MAX_PACKET);
        let in_row = run.min(row_left);
        let run_follows = usize::from(run_len(&rest[in_row..], 2) == 2);
        let counter = &mut self.is_run[in_row.min(3) - 1][usize::from(self.after_run)][run_follows];
        self.after_run = run > 1 && counter.code(coder, header > NO_OP);
        if self.after_run {
            let len = if in_row > 1
                && self.whole_run[usize::from(in_row < run)].code(coder, actual == in_row)
            {
                in_row
            } else {
                let shortfall = self.shortfall.code(coder, run.saturating_sub(actual) as u32);
                run.saturating_sub(shortfall as usize)
            };
            return if len > 1 { Ok((257 - len) as u8) } else { Err(RecodeError::BadCorrections) };
        }
        let mut len = 1;
        while len < rest.len().min(MAX_PACKET) {
            let place = if len == row_left { 2 } else { usize::from(len >= MAX_PACKET - 2) };
            let room = if len < row_left { row_left - len } else { usize::MAX };
            let ahead = &rest[len..][..room.min(rest.len() - len)];
            let upcoming = match run_len(ahead, 4) {
                1 => 0,
                2 if ahead.len() == 2 => 5,
                2 => run_len(&ahead[2..], 2),
                run => run,
            };
            if self.literal_ends[place][upcoming].code(coder, len == actual) {
                break;
            }
            len += 1;
        }
        Ok((len - 1) as u8)
    }
}

/// How often the first byte stands in a row, up to `max`.
fn run_len(bytes: &[u8], max: usize) -> usize {
    bytes.iter().take(max).take_while(|&&byte| byte == bytes[0]).count()
}
