//! PNG: a picture that looks like its source.

use std::io::{self, Read, Seek, Write};

use imgz_engine::Result;
use imgz_picture::Pictures;
use png::{BitDepth, ColorType, Encoder, Info};

use crate::{Rows, refusal, swap};

/// Exif data of one field, the orientation.
fn exif(orientation: u16) -> Vec<u8> {
    [&b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01"[..], &orientation.to_be_bytes(), &[0; 6]]
        .concat()
}

pub fn write(
    pictures: &mut Pictures<impl Read + Seek>,
    rows: &mut Rows<'_>,
    out: &mut dyn Write,
) -> Result<()> {
    rows.show("png", false)?;
    let (shape, size) = (rows.shape, rows.shape.sample_type().size());
    let [Ok(width), Ok(height)] = [shape.width(), shape.height()].map(i32::try_from) else {
        return Err(refusal("png", shape, ".npy"));
    };
    let mut info = Info::with_size(width as u32, height as u32);
    info.color_type =
        [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba]
            [shape.channels() - 1];
    info.bit_depth = if size == 1 { BitDepth::Eight } else { BitDepth::Sixteen };
    info.icc_profile = rows.look.profile.as_deref().map(Into::into);
    info.exif_metadata = rows.look.orientation.map(|orientation| exif(orientation).into());
    let mut writer =
        Encoder::with_info(out, info).and_then(Encoder::write_header).map_err(io::Error::from)?;
    for (kind, data) in &rows.look.png_chunks {
        writer.write_chunk(png::chunk::ChunkType(*kind), data).map_err(io::Error::from)?;
    }
    let mut stream = writer.stream_writer_with_size(64 << 10).map_err(io::Error::from)?;
    rows.each(pictures, |pixels| {
        swap(pixels, size);
        Ok(stream.write_all(pixels)?)
    })?;
    stream.finish().map_err(io::Error::from)?;
    Ok(writer.finish().map_err(io::Error::from)?)
}
