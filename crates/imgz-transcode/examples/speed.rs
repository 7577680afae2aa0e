//! Times undoing and redoing. The arguments are triples: a scheme's stored form in hexadecimal, a
//! file that holds a stream, and a file that holds its samples. `speed.py` supplies them.

use std::error::Error;
use std::time::Instant;

use imgz_bits::ByteReader;
use imgz_transcode::{Scheme, TranscodeError, redo, undo};

/// The seconds that the fastest of five calls took.
fn fastest(mut call: impl FnMut() -> Result<(), TranscodeError>) -> Result<f64, TranscodeError> {
    (0..5).try_fold(f64::MAX, |best, _| {
        let start = Instant::now();
        call().map(|()| best.min(start.elapsed().as_secs_f64()))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    for [scheme, name, expected] in arguments.as_chunks().0 {
        let scheme =
            (0..scheme.len()).step_by(2).map(|at| u8::from_str_radix(&scheme[at..at + 2], 16));
        let scheme = Scheme::read(&mut ByteReader::new(&scheme.collect::<Result<Vec<_>, _>>()?))?;
        let (stream, expected) = (std::fs::read(name)?, std::fs::read(expected)?);
        let (mut samples, mut corrections) = (Vec::new(), Vec::new());
        let undoing = fastest(|| {
            (samples, corrections) = (Vec::new(), Vec::new());
            undo(scheme, &stream, expected.len(), &mut samples, &mut corrections)
        });
        let undoing = undoing.map_err(|error| format!("{name}: {error}"))?;
        if samples != expected {
            return Err(format!("{name}: the samples differ").into());
        }
        let redoing =
            fastest(|| redo(scheme, &samples, &corrections, stream.len(), &mut Vec::new()))?;
        println!("{undoing} {redoing} {}", corrections.len());
    }
    Ok(())
}
