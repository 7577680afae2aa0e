//! From a file's bytes to rows and steps.

use imgz_bits::write_varint;
use imgz_raster::Shape;
use imgz_recode::Scheme;

use crate::join::{COPY, SPAN};
use crate::{Coding, Joiner, MAX_SPAN_BYTES, Part, Reason, Scan, Span};

pub(crate) fn write_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    write_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Appends the step that gives these bytes.
pub fn copy_step(bytes: &[u8], steps: &mut Vec<u8>) {
    steps.push(COPY);
    write_sized(steps, bytes);
}

/// Appends the step that passes over `rows` rows and gives nothing.
pub fn skip_step(rows: usize, steps: &mut Vec<u8>) {
    steps.push(SPAN);
    write_varint(steps, rows as u64);
    write_sized(steps, &[]);
}

/// Splits spans, and keeps its buffers between them.
#[derive(Default)]
pub struct Splitter {
    joiner: Joiner,
    rows: Vec<u8>,
    body: Vec<u8>,
    deflate_corrections: u64,
    /// How far recent steps have outgrown their rows. A decoder holds a whole band's steps.
    backlog: usize,
}

impl Splitter {
    /// The bytes spent so far on saying how deflate streams differ from the expected ones.
    pub fn deflate_corrections(&self) -> u64 {
        self.deflate_corrections
    }

    /// Appends the step for a span of a checked image, whose range holds `bytes`, and returns its
    /// packed little-endian rows. The step has been run, and gave `bytes` back. A failure leaves
    /// `steps` as it was.
    pub fn split<'a>(
        &'a mut self,
        raster: Shape,
        span: &Span,
        bytes: &'a [u8],
        steps: &mut Vec<u8>,
    ) -> Scan<&'a [u8]> {
        let window =
            Shape::new(raster.width(), span.rows, raster.channels(), raster.sample_type())?;
        let borrowed = matches!(&span.parts[..], [Part { codings, lead: 0, pieces, .. }]
            if codings.is_empty() && matches!(pieces[..], [piece] if piece.is_identity(window)));
        self.rows.clear();
        self.body.clear();
        let start = span.range().start;
        let mut position = 0;
        for part in &span.parts {
            let range = (part.range.start - start) as usize..(part.range.end - start) as usize;
            write_sized(&mut self.body, &bytes[position..range.start]);
            position = range.end;
            self.split_part(window, part, &bytes[range], borrowed)?;
            if self.backlog + self.body.len() > MAX_SPAN_BYTES {
                return Err(Reason::OverLimit);
            }
        }
        let rows = if borrowed { bytes } else { &self.rows };

        let mut rest = bytes;
        let compare = &mut |joined: &[u8]| match rest.split_off(..joined.len()) {
            Some(original) if std::ptr::eq(original, joined) || original == joined => Ok(()),
            _ => Err(crate::JoinError::Malformed),
        };
        let proof = self.joiner.join(&self.body, window, rows, usize::MAX, compare);
        if proof.is_err() || !rest.is_empty() {
            return Err(Reason::UnusualSamples);
        }
        self.backlog = (self.backlog + self.body.len()).saturating_sub(4 * rows.len());
        steps.push(SPAN);
        write_varint(steps, span.rows as u64);
        write_sized(steps, &self.body);
        Ok(rows)
    }

    fn split_part(&mut self, window: Shape, part: &Part, bytes: &[u8], borrowed: bool) -> Scan<()> {
        let expected =
            part.codings.iter().fold(part.plain_len().saturating_add(part.trail), |len, coding| {
                len.saturating_add(coding.overhead())
            });
        let mut layers = Vec::new();
        let mut inner: Option<Vec<u8>> = None;
        for coding in &part.codings {
            let outer = inner.as_deref().unwrap_or(bytes);
            let (mut next, mut corrections) = (Vec::new(), Vec::new());
            coding.undo(&mut self.joiner.recoder, outer, expected, &mut next, &mut corrections)?;
            if matches!(coding, Coding::Stream(Scheme::Zlib)) {
                self.deflate_corrections += corrections.len() as u64;
            }
            layers.push((coding, outer.len(), corrections));
            inner = Some(next);
        }
        let mut plain = inner.as_deref().unwrap_or(bytes);
        if plain.len() < part.plain_len() || !part.pieces.iter().all(|piece| piece.fits(window)) {
            return Err(Reason::Damaged);
        }
        if !borrowed {
            self.rows.resize(window.byte_len(), 0);
        }

        let body = &mut self.body;
        write_sized(body, plain.split_off(..part.lead).unwrap_or_default());
        write_varint(body, part.pieces.len() as u64);
        for piece in &part.pieces {
            let data = plain.split_off(..piece.byte_len()).unwrap_or_default();
            piece.write(window, body);
            if !borrowed {
                piece.unpack(data, window, &mut self.rows)?;
            }
            // The slack is every bit that belongs to no sample. It is nearly always zero.
            let mut slack = Vec::new();
            if !piece.is_tight(window.sample_type()) {
                piece.pack(&self.rows, window, &mut slack)?;
                slack.iter_mut().zip(data).for_each(|(slack, byte)| *slack ^= byte);
            }
            write_sized(
                body,
                &slack[..slack.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)],
            );
        }
        write_sized(body, plain);
        body.push(layers.len() as u8);
        for (coding, len, corrections) in layers.iter().rev() {
            coding.write(body);
            write_varint(body, *len as u64);
            write_sized(body, corrections);
        }
        Ok(())
    }
}
