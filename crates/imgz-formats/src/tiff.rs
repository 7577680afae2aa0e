//! TIFF and BigTIFF: every page and sub-page, in strips or tiles.

mod axes;
mod blocks;
mod directory;
mod meaning;
mod page;
mod renew;
mod series;
mod tags;

use imgz_layout::{Image, Part, Piece, Reason, Scan, Source};

use crate::{Found, collect};
use directory::Tiff;
pub(crate) use meaning::add_exif;
use page::Page;
pub use renew::renew;
pub use series::describe;
use tags::{DESCRIPTION, JPEG_TABLES, METAMORPH_PLANES};

/// Whether the file starts like a TIFF.
pub fn matches(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

/// Finds the pages.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, finds| {
        let mut tiff = Tiff::open(source)?;
        let mut planes = None;
        while let Some(directory) = tiff.next()? {
            if finds.found.is_empty() {
                let metamorph = directory.field(METAMORPH_PLANES).map(|field| field.count as usize);
                planes = imagej_planes(&mut tiff, &directory).or(metamorph);
            }
            let page = Page::read(&mut tiff, &directory);
            finds.push(page.and_then(|page| page.image(tiff.source, finds.room)))?;
        }
        // ImageJ and MetaMorph write a stack as one page, with the other planes straight after it.
        if let ([Ok(page)], Some(planes @ 2..)) = (&mut finds.found[..], planes) {
            *page = stack(page, planes, tiff.source.size())?;
            if page.shape.frames() < planes {
                return Err(Reason::Damaged);
            }
        }
        Ok(())
    })
}

/// The first tables that a page keeps apart from its JPEG strips or tiles.
pub fn jpeg_tables(source: &mut Source<'_>) -> Option<Vec<u8>> {
    let mut tiff = Tiff::open(source).ok()?;
    let field =
        std::iter::from_fn(|| tiff.next().ok()?).find_map(|page| page.field(JPEG_TABLES))?;
    Some(tiff.source.bytes(field.offset, field.count.min(1 << 16)).ok()?.to_vec())
}

/// Up to `planes` planes that start with `page`: as many as the file holds.
fn stack(page: &Image, planes: usize, file_len: u64) -> Scan<Image> {
    let (shape, range) = (page.shape, page.range());
    let Part { codings, pieces, .. } = &page.spans[0].parts[0];
    let piece = pieces[0];
    if !codings.is_empty()
        || piece != Piece::rows(shape, piece.height, piece.packing)
        || range.end.saturating_sub(range.start) != shape.byte_len() as u64
    {
        return Err(Reason::UnusualSamples);
    }
    let held = file_len.saturating_sub(range.start) / shape.byte_len() as u64;
    let shape = shape.with_frames(held.clamp(1, planes as u64) as usize)?;
    Ok(Image {
        indexed: page.indexed,
        ..Image::packed(shape, range.start..file_len, piece.packing)?
    })
}

fn imagej_planes(tiff: &mut Tiff<'_, '_>, directory: &directory::Directory) -> Option<usize> {
    let field = directory.field(DESCRIPTION)?;
    let text =
        tiff.source.bytes(field.offset, field.count.min(4096)).ok()?.strip_prefix(b"ImageJ=")?;
    String::from_utf8_lossy(text)
        .lines()
        .find_map(|line| line.strip_prefix("images=")?.parse().ok())
}
