//! Writes samples in the format that a name's suffix asks for.

mod tiff;

use std::io::Write;
use std::path::Path;

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use imgz::{SampleType, Shape};
use imgz_disk::{Error, Result};

enum Format {
    /// The encoder takes the whole image at once, so it is gathered here.
    Png(ExtendedColorType, Vec<u8>),
    Tiff,
    /// Whether the header is PAM's even where PGM or PPM would do.
    Pnm(bool),
    Npy,
}

/// Takes the rows of some rasters in order, packed and little-endian.
pub struct Exporter {
    format: Format,
    shapes: Vec<Shape>,
    /// The current raster, and how many of its bytes have been written.
    raster: usize,
    written: usize,
}

fn png_colour(shape: Shape) -> Option<ExtendedColorType> {
    use ExtendedColorType::*;
    let by_channels = match shape.sample_type() {
        SampleType::U8 => [L8, La8, Rgb8, Rgba8],
        SampleType::U16 => [L16, La16, Rgb16, Rgba16],
        _ => return None,
    };
    by_channels
        .get(shape.channels() - 1)
        .copied()
        .filter(|_| shape.width().max(shape.height()) <= i32::MAX as usize)
}

impl Exporter {
    /// Fails if the format cannot hold these rasters exactly.
    pub fn new(path: &Path, shapes: Vec<Shape>, memory: usize) -> Result<Self> {
        let suffix = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let first = shapes[0];
        let cannot = |shape: Shape| {
            Error::refused(format_args!("a .{suffix} file cannot hold {shape}; use .tif or .npy"))
        };
        let several = || {
            Error::refused(format_args!(
                "a .{suffix} file cannot hold all its frames; choose one with --frame, or use .tif"
            ))
        };
        let format = match suffix.as_str() {
            "png" | "npy" if shapes.len() > 1 => return Err(several()),
            "png" if first.frames() > 1 => return Err(several()),
            "png" if first.byte_len() > memory => {
                return Err(Error::refused(
                    "it is too large for a PNG in memory; use .tif, or see --max-memory",
                ));
            }
            "png" => Format::Png(png_colour(first).ok_or_else(|| cannot(first))?, Vec::new()),
            "npy" => Format::Npy,
            "tif" | "tiff" => match shapes.iter().find(|&&shape| !tiff::can_hold(shape)) {
                Some(shape) => {
                    return Err(Error::refused(format_args!(
                        "a TIFF file cannot hold {shape}; use .npy"
                    )));
                }
                None => Format::Tiff,
            },
            "pnm" | "pam" | "pgm" | "ppm" => {
                let fits = |shape: &&Shape| {
                    matches!(shape.sample_type(), SampleType::U8 | SampleType::U16)
                        && matches!(
                            (suffix.as_str(), shape.channels()),
                            ("pnm" | "pam", _) | ("pgm", 1) | ("ppm", 3)
                        )
                };
                match shapes.iter().find(|shape| !fits(shape)) {
                    Some(&shape) => return Err(cannot(shape)),
                    None => Format::Pnm(suffix == "pam"),
                }
            }
            _ => {
                return Err(Error::refused(
                    "the output's name must end in .png, .tif, .npy, .pnm, .pgm, .ppm or .pam",
                ));
            }
        };
        Ok(Self { format, shapes, raster: 0, written: 0 })
    }

    pub fn begin(&self, out: &mut dyn Write) -> Result<()> {
        match self.format {
            Format::Npy => Ok(out.write_all(&npy_header(self.shapes[0]))?),
            Format::Tiff => Ok(tiff::write_header(&self.shapes, out)?),
            _ => Ok(()),
        }
    }

    /// Takes rows of one raster, and may change them.
    pub fn write(&mut self, rows: &mut [u8], out: &mut dyn Write) -> Result<()> {
        let shape = self.shapes[self.raster];
        let swap = |rows: &mut [u8]| {
            rows.chunks_exact_mut(shape.sample_type().size()).for_each(<[u8]>::reverse)
        };
        match &mut self.format {
            Format::Png(_, gathered) => {
                if cfg!(target_endian = "big") {
                    swap(rows);
                }
                gathered.extend_from_slice(rows);
            }
            Format::Pnm(is_pam) => {
                swap(rows);
                for (n, row) in rows.chunks(shape.row_len()).enumerate() {
                    if (self.written / shape.row_len() + n).is_multiple_of(shape.height()) {
                        out.write_all(pnm_header(shape, *is_pam).as_bytes())?;
                    }
                    out.write_all(row)?;
                }
            }
            Format::Npy | Format::Tiff => out.write_all(rows)?,
        }
        self.written += rows.len();
        if self.written == shape.byte_len() {
            (self.raster, self.written) = (self.raster + 1, 0);
        }
        Ok(())
    }

    pub fn end(&self, out: &mut dyn Write) -> Result<()> {
        match &self.format {
            Format::Png(colour, samples) => {
                PngEncoder::new_with_quality(out, CompressionType::Default, FilterType::Adaptive)
                    .write_image(
                        samples,
                        self.shapes[0].width() as u32,
                        self.shapes[0].height() as u32,
                        *colour,
                    )
                    .map_err(Error::refused)
            }
            Format::Tiff => Ok(tiff::write_directories(&self.shapes, out)?),
            _ => Ok(()),
        }
    }
}

fn pnm_header(shape: Shape, is_pam: bool) -> String {
    let (width, height, channels) = (shape.width(), shape.height(), shape.channels());
    let max = if shape.sample_type() == SampleType::U8 { 255 } else { 65535 };
    match channels {
        1 if !is_pam => format!("P5\n{width} {height}\n{max}\n"),
        3 if !is_pam => format!("P6\n{width} {height}\n{max}\n"),
        _ => {
            let tuple = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"].get(channels - 1);
            let tuple = tuple.map_or(String::new(), |tuple| format!("TUPLTYPE {tuple}\n"));
            format!(
                "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {max}\n{tuple}ENDHDR\n"
            )
        }
    }
}

/// The axes are frames, rows, columns and channels, without the first or last if its length is 1.
fn npy_header(shape: Shape) -> Vec<u8> {
    let (kind, size) = (&shape.sample_type().name()[..1], shape.sample_type().size());
    let several = |len: usize| (len > 1).then_some(len);
    let axes = [
        several(shape.frames()),
        Some(shape.height()),
        Some(shape.width()),
        several(shape.channels()),
    ];
    let axes: Vec<_> = axes.iter().flatten().map(usize::to_string).collect();
    let order = if size == 1 { '|' } else { '<' };
    let text = format!(
        "{{'descr': '{order}{kind}{size}', 'fortran_order': False, 'shape': ({}), }}",
        axes.join(", ")
    );
    let len = (10 + text.len() + 1).next_multiple_of(64) - 10;
    [
        &b"\x93NUMPY\x01\x00"[..],
        &(len as u16).to_le_bytes(),
        format!("{text:<0$}\n", len - 1).as_bytes(),
    ]
    .concat()
}
