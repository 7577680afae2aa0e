//! A stream that is undone to samples is redone exactly, and any samples and corrections are survived.
//! The input is a golden case: a scheme, a sized stream, sized corrections, and samples.
#![no_main]

use imgz_bits::ByteReader;
use imgz_fuzz::seeds;
use imgz_transcode::{Scheme, redo, undo};

const LIMIT: usize = 64 << 10;

libfuzzer_sys::fuzz_target!(init: seeds::sow(|| seeds::golden("transcode")), |input: &[u8]| {
    let mut reader = ByteReader::new(input);
    let Ok(scheme) = Scheme::read(&mut reader) else { return };
    let (Ok(stream), Ok(corrections)) = (reader.sized_bytes(), reader.sized_bytes()) else { return };
    let (samples, mut out) = (reader.rest(), Vec::new());
    let _ = redo(scheme, samples, corrections, LIMIT, &mut out);
    assert!(out.len() <= LIMIT);

    // What was just written is a stream of more variety than mutation alone reaches.
    for stream in [stream, &out] {
        let (mut found, mut corrections, mut again) = (Vec::new(), Vec::new(), Vec::new());
        if undo(scheme, stream, samples.len(), &mut found, &mut corrections).is_ok() {
            assert_eq!(found.len(), samples.len());
            redo(scheme, &found, &corrections, stream.len(), &mut again).unwrap();
            assert!(again == stream);
        }
    }
});
