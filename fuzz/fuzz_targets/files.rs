//! Any bytes at all compress and come back. This reaches every scanner, and the recoders behind them.
#![no_main]

use std::io::Cursor;

use imgz::{DecodeOptions, EncodeOptions, Level, Limits, Method, Promise};
use imgz_fuzz::seeds;

/// Makes the CRCs of a PNG's chunks right, since no recoder sees a chunk with a wrong one.
fn mend_png(file: &mut [u8]) -> Option<()> {
    let mut rest = file.starts_with(b"\x89PNG").then_some(file)?.get_mut(8..)?;
    loop {
        let len = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let crc = crc32fast::hash(&rest.split_off_mut(..8 + len)?[4..]);
        rest.split_off_mut(..4)?.copy_from_slice(&crc.to_be_bytes());
    }
}

fn compress(file: &[u8], options: &EncodeOptions) -> (Vec<u8>, Vec<u8>, Promise) {
    let (mut archive, mut restored) = (Vec::new(), Vec::new());
    let report = imgz::compress(Cursor::new(file), &mut archive, options).unwrap();
    imgz::decompress(&archive[..], &mut restored, &DecodeOptions::default()).unwrap();
    (archive, restored, report.promise())
}

fn samples(archive: &[u8]) -> Option<Vec<u8>> {
    let options = DecodeOptions::default().with_limits(Limits::default().with_memory(64 << 20));
    // What the source means is read from its headers, by parsers of their own.
    let _ = imgz::decode(archive, &options);
    Some(imgz::decode(archive, &options.with_stored(true)).ok()?.as_bytes().to_vec())
}

/// A TIFF of three 8x8 planes behind one directory, with one more field.
fn stack(field: [u32; 3]) -> Vec<u8> {
    let short = |tag: u32, value| [tag | 3 << 16, 1, value];
    let fields = [(256, 8), (257, 8), (258, 8), (273, 8), (279, 64)].map(|(t, v)| short(t, v));
    let words = fields.iter().chain([&field]).flatten().flat_map(|word| word.to_le_bytes());
    let head = [&b"II*\0\xda\0\0\0"[..], &[7; 192], b"ImageJ=1\nimages=3\n\x06\0"].concat();
    head.into_iter().chain(words).chain([0; 4]).collect()
}

/// A NIfTI-2 volume of 4x4x2 samples.
fn nifti(datatype: u16) -> Vec<u8> {
    let mut file = [&b"\x1c\x02\0\0n+2\0\r\n\x1a\n"[..], &datatype.to_le_bytes()].concat();
    file.resize(1100, 0);
    [(16, 3), (24, 4), (32, 4), (40, 2), (168, 32), (169, 2)]
        .iter()
        .for_each(|&(at, b)| file[at] = b);
    file
}

/// Adds the forms that change only what a scanner does, and so are in no golden stream.
fn sources() -> Vec<Vec<u8>> {
    let stacks = [[270 | 2 << 16, 18, 200], [33629 | 5 << 16, 3, 8]].map(stack);
    let volumes = [2, 4, 8, 16, 32, 64, 128, 256, 512, 768, 1024, 1280, 1792, 2304].map(nifti);
    seeds::files().into_iter().chain(stacks).chain(volumes).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(sources), |file: &[u8]| {
    let (mut file, choice) = (file.to_vec(), file.len() % 8);
    if choice != 0 {
        mend_png(&mut file);
    }
    let fast = EncodeOptions::default().with_level(Level::FAST);
    let (archive, restored, _) = compress(&file, &fast);
    assert!(restored == file && archive.len() <= file.len() + 64 + file.len() / 10_000);
    if choice % 2 == 1 && matches!(file[..], [0x89 | b'I' | b'M', ..]) {
        let (smaller, restored, promise) = compress(&file, &fast.with_pixels_only(true));
        assert!(restored == file || promise == Promise::Pixels);
        assert!(samples(&archive).is_none_or(|before| samples(&smaller) == Some(before)));
    } else if choice == 2 && samples(&archive).is_some_and(|samples| samples.len() < 8 << 10) {
        // Small files mostly go to zstd. A named method makes them take the steps.
        assert!(compress(&file, &fast.with_method(Method::all().next().unwrap())).1 == file);
    }
});
