//! From a file's bytes to rows and stored parts.

use std::borrow::Cow;

use imgz_raster::Shape;
use imgz_recode::Scheme;

use crate::parts::Layer;
use crate::stored::write_sized;
use crate::{Coding, Joiner, MAX_SPAN_BYTES, Part, Parts, Reason, Scan, Span, StoredPart};

/// What a span leaves beside its rows.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Split {
    /// The stored form of its parts.
    pub parts: Vec<u8>,
    /// Whether its bytes are the packed rows themselves, so that no others were made.
    pub is_identity: bool,
    /// The bytes spent on saying how deflate streams differ from the expected ones.
    pub deflate_corrections: u64,
}

impl Joiner {
    /// Takes apart a span of a checked image, whose range holds `bytes`, and fills `rows` with its
    /// packed little-endian samples. The result is proven: it has been joined and compared.
    pub fn split(
        &mut self,
        raster: Shape,
        span: &Span,
        bytes: &[u8],
        rows: &mut Vec<u8>,
    ) -> Scan<Split> {
        let window = span.window(raster)?;
        let mut split = Split { is_identity: span.is_identity(window), ..Split::default() };
        rows.clear();
        let (start, mut position, mut plains) = (span.range().start, 0, Vec::new());
        for part in &span.parts {
            let range = (part.range.start - start) as usize..(part.range.end - start) as usize;
            let (gap, data) = (&bytes[position..range.start], &bytes[range.clone()]);
            position = range.end;
            let (plain, undone) = self.undo_codings(part, data)?;
            let pieces = take_pieces(part, &plain, window, (!split.is_identity).then_some(rows))?;
            let layers = undone.iter().rev().map(|(coding, len, corrections)| {
                if matches!(coding, Coding::Stream(Scheme::Zlib)) {
                    split.deflate_corrections += corrections.len() as u64;
                }
                Layer { coding: (*coding).clone(), len: *len, corrections }
            });
            let stored = StoredPart {
                gap,
                lead: &plain[..part.lead],
                tail: &plain[part.plain_len()..],
                count: part.pieces.len(),
                pieces: &pieces,
                layers: layers.collect(),
            };
            let end = split.parts.len();
            stored.write(&mut split.parts);
            let again = Parts::new(&split.parts[end..], window).next();
            if !again.is_some_and(|again| again.is_ok_and(|again| again.layers == stored.layers)) {
                return Err(Reason::UnusualSamples);
            } else if split.parts.len() > MAX_SPAN_BYTES {
                return Err(Reason::OverLimit);
            }
            plains.push(plain);
        }
        if !split.is_identity {
            self.prove_pieces(Parts::new(&split.parts, window), &plains, window, rows)?;
        }
        Ok(split)
    }

    /// A part's plain data, and each coding with its outer length and corrections, outermost first.
    /// Each layer is proven by itself.
    #[expect(clippy::type_complexity)]
    fn undo_codings<'a, 'p>(
        &mut self,
        part: &'p Part,
        bytes: &'a [u8],
    ) -> Scan<(Cow<'a, [u8]>, Vec<(&'p Coding, usize, Vec<u8>)>)> {
        let (mut outer, mut undone) = (Cow::Borrowed(bytes), Vec::new());
        for coding in &part.codings {
            let (mut inner, mut corrections) = (Vec::new(), Vec::new());
            coding.undo(
                &mut self.recoder,
                &outer,
                part.expected_len(),
                &mut inner,
                &mut corrections,
            )?;
            if !matches!(coding, Coding::Stream(_)) {
                let layer =
                    Layer { coding: coding.clone(), len: outer.len(), corrections: &corrections };
                if !self.redo(&layer, Some(&inner)).is_ok_and(|again| *again == *outer) {
                    return Err(Reason::UnusualSamples);
                }
            }
            undone.push((coding, outer.len(), corrections));
            outer = Cow::Owned(inner);
        }
        Ok((outer, undone))
    }

    /// Pieces may overlap, so they are laid out again only once the rows are complete.
    fn prove_pieces(
        &mut self,
        parts: Parts<'_>,
        plains: &[Cow<'_, [u8]>],
        window: Shape,
        rows: &[u8],
    ) -> Scan<()> {
        parts.clone().measure().map_err(|_| Reason::UnusualSamples)?;
        for (part, plain) in parts.zip(plains) {
            let again = part.and_then(|part| self.lay_out(&part, window, rows));
            if !again.is_ok_and(|again| *again == **plain) {
                return Err(Reason::UnusualSamples);
            }
        }
        Ok(())
    }
}

/// Copies a part's samples to `rows`, and returns the stored form of its pieces.
fn take_pieces(
    part: &Part,
    plain: &[u8],
    window: Shape,
    mut rows: Option<&mut Vec<u8>>,
) -> Scan<Vec<u8>> {
    if plain.len() < part.plain_len() || !part.pieces.iter().all(|piece| piece.fits(window)) {
        return Err(Reason::Damaged);
    }
    let (mut rest, mut stored) = (&plain[part.lead..], Vec::new());
    for piece in &part.pieces {
        let data = rest.split_off(..piece.byte_len()).unwrap_or_default();
        // The slack is every bit that belongs to no sample. It is nearly always zero.
        let mut slack = Vec::new();
        if let Some(rows) = &mut rows {
            rows.resize(window.byte_len(), 0);
            piece.unpack(data, window, rows)?;
            if !piece.is_tight(window.sample_type()) {
                piece.pack(rows, window, &mut slack)?;
                slack.iter_mut().zip(data).for_each(|(slack, byte)| *slack ^= byte);
            }
        }
        piece.write(window, &mut stored);
        let len = slack.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        write_sized(&mut stored, &slack[..len]);
    }
    Ok(stored)
}
