//! PGM, PPM and PAM. Frames follow one another.

use std::io::{Read, Seek, Write};

use imgz_engine::Result;
use imgz_picture::Pictures;

use crate::{Rows, refusal, swap};

fn header(rows: &Rows<'_>, is_pam: bool) -> String {
    let (width, height, channels) =
        (rows.shape.width(), rows.shape.height(), rows.shape.channels());
    let max =
        rows.look.white.unwrap_or(if rows.shape.sample_type().size() == 1 { 255 } else { 65535 });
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

pub fn write(
    pictures: &mut Pictures<impl Read + Seek>,
    parts: &mut [Rows<'_>],
    suffix: &str,
    out: &mut dyn Write,
) -> Result<()> {
    for rows in parts.iter_mut() {
        let sample_type = rows.shape.sample_type();
        let is_bands = rows.shape.channels() > 4
            && sample_type.size() <= 2
            && !sample_type.is_signed()
            && !sample_type.is_float();
        if !is_bands {
            // A sample takes two bytes only where white is over 255.
            rows.show(
                suffix,
                sample_type.size() == 1 || rows.look.white.is_none_or(|white| white > 255),
            )?;
        }
        if !matches!((suffix, rows.shape.channels()), ("pnm" | "pam", _) | ("pgm", 1) | ("ppm", 3))
        {
            return Err(refusal(suffix, rows.shape, ".pam, .tif or .npy"));
        }
    }
    for rows in parts {
        let (shape, header, mut written) = (rows.shape, header(rows, suffix == "pam"), 0usize);
        rows.each(pictures, |samples| {
            swap(samples, shape.sample_type().size());
            for row in samples.chunks(shape.row_len()) {
                if written.is_multiple_of(shape.height()) {
                    out.write_all(header.as_bytes())?;
                }
                out.write_all(row)?;
                written += 1;
            }
            Ok(())
        })?;
    }
    Ok(())
}
