//! Prints what it costs to give zlib streams back, and how fast that is beside zlib's level 6.
//!
//! `cargo run --release -p imgz-recode --example price -- [--time] FILE...`, where a file is a PNG
//! or a bare zlib stream.

use std::error::Error;
use std::io::Write;
use std::time::Instant;

use imgz_recode::{Recoder, Scheme};

/// The joined IDAT chunks of a PNG, or any other file as it is.
fn zlib_stream(file: Vec<u8>) -> Vec<u8> {
    let Some(mut chunks) = file.strip_prefix(b"\x89PNG\r\n\x1a\n") else { return file };
    let mut stream = Vec::new();
    while let Some((len, rest)) = chunks.split_first_chunk()
        && let Some((chunk, rest)) = rest.split_at_checked(u32::from_be_bytes(*len) as usize + 8)
    {
        stream.extend(chunk[..chunk.len() - 4].strip_prefix(b"IDAT").unwrap_or_default());
        chunks = rest;
    }
    stream
}

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, paths): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|a| a == "--time");
    let mut recoder = Recoder::default();
    let (mut all_streams, mut all_corrections) = (0, 0);
    for path in paths {
        let stream = zlib_stream(std::fs::read(&path).map_err(|e| format!("{path}: {e}"))?);
        let (mut plain, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
        let start = Instant::now();
        let len = recoder.undo(Scheme::Zlib, &stream, usize::MAX, &mut plain, &mut corrections)?;
        let undone = Instant::now();
        recoder.redo(Scheme::Zlib, &plain, &corrections, len, &mut again)?;
        let redone = Instant::now();
        assert!(again == stream[..len], "{path} came back changed");
        let share = 100.0 * corrections.len() as f64 / len as f64;
        print!("{path:40} {len:8} bytes, corrections {:7} {share:5.2}%", corrections.len());
        if !flags.is_empty() {
            let mut zlib = flate2::write::ZlibEncoder::new(again, flate2::Compression::new(6));
            zlib.write_all(&plain)?;
            zlib.finish()?;
            let [undo, redo, zlib] = [undone - start, redone - undone, redone.elapsed()]
                .map(|time| plain.len() as f64 / 1e6 / time.as_secs_f64());
            print!("  MB/s: undo {undo:.0}, redo {redo:.0}, zlib -6 {zlib:.0}");
        }
        println!();
        all_streams += len;
        all_corrections += corrections.len();
    }
    println!("{all_streams} bytes in all, corrections {all_corrections}");
    Ok(())
}
