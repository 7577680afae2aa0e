//! Stored streams that every later version must decode alike, and others that it must refuse.
//!
//! `IMGZ_BLESS=1` adds the streams that are missing, with their lines in `decoded.tsv`. It never
//! replaces either.

mod forms;
pub mod records;
mod refused;
pub mod sources;

use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use imgz::SampleType::{U8, U16};
use imgz::*;

use crate::archives::{archive, pgm, read_at_random, round_trip};
use crate::pictures::{noise, picture, shape};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/streams")
}

fn is_missing(path: &Path) -> bool {
    std::env::var_os("IMGZ_BLESS").is_some() && !path.exists()
}

/// The name and bytes of each stream that `decoded.tsv` lists.
pub fn streams() -> Vec<(String, Vec<u8>)> {
    let list = fs::read_to_string(folder().join("decoded.tsv")).unwrap();
    let names = list.lines().map(|line| line.split('\t').next().unwrap());
    names
        .map(|name| (name.into(), fs::read(folder().join(format!("{name}.imgz"))).unwrap()))
        .collect()
}

/// The shapes and the CRC-32 of the samples of every raster, or why they cannot be read.
fn rasters(stream: &[u8]) -> Result<String> {
    let mut decoder = Decoder::new(Cursor::new(stream), &crate::archives::stored())?;
    let (mut next, mut text) = (Some(decoder.info()), Vec::new());
    while let Some(info) = next {
        let shape = info.shape();
        let mut samples = vec![0; shape.byte_len()];
        decoder.read_rows(ViewMut::packed(&mut samples, shape)?)?;
        let sides = [shape.width(), shape.height(), shape.channels(), shape.frames()];
        let crc = crc32fast::hash(&[info.metadata(), &samples].concat());
        text.push(format!("{sides:?} {:?} {crc:08x}", shape.sample_type()));
        next = decoder.next_raster()?;
    }
    Ok(text.join("; "))
}

/// A line of `decoded.tsv`: the restored file's length and CRC-32, and the rasters.
fn describe(name: &str, stream: &[u8]) -> String {
    let mut file = Vec::new();
    decompress(stream, &mut file, &DecodeOptions::default()).expect(name);
    assert!(name == "joined" || name == "raster-types" || read_at_random(stream) == file, "{name}");
    let rasters = rasters(stream).unwrap_or_else(|error| format!("{:?}", error.kind()));
    format!("{name}\t{}\t{:08x}\t{rasters}\n", file.len(), crc32fast::hash(&file))
}

fn level(level: u8) -> EncodeOptions {
    EncodeOptions::default().with_level(Level::new(level).unwrap())
}

/// The stream of the first level that gives this raster to `codec`.
fn won_by(codec: &'static str, shape: Shape, samples: &[u8]) -> Vec<u8> {
    let view = View::packed(samples, shape).unwrap();
    let mut streams = (1..=6).map(|number| encode(view, &level(number)).unwrap());
    streams.find(|s| list(Cursor::new(s)).unwrap()[0].codecs().eq([(codec, 1)])).expect(codec)
}

fn encoded(shape: Shape, samples: &[u8], options: &EncodeOptions, codec: &str) -> Vec<u8> {
    let stream = encode(View::packed(samples, shape).unwrap(), options).unwrap();
    let codecs: Vec<_> = list(Cursor::new(&stream)).unwrap()[0].codecs().map(|c| c.0).collect();
    assert_eq!(codecs, [codec], "{shape}");
    stream
}

/// Streams as today's encoder writes them.
fn fresh() -> Vec<(String, Vec<u8>)> {
    let (small, wide) = (shape([33, 21, 3, 1], U8), shape([4200, 16, 1, 1], U8));
    let (deep, echo) = (shape([33, 21, 1, 2], U16), shape([300, 200, 1, 1], U8));
    let slope = |options| encoded(small, &picture(small), &options, "lanes");
    let ramp: Vec<u8> = (0..wide.byte_len()).map(|n| (n / 900) as u8).collect();
    let text = shape([240, 160, 1, 1], U8);
    let letters = noise(700, 4);
    let glyph = |x: usize, y: usize| {
        noise(64, u64::from(letters[y / 8 * 30 + x / 8] % 6) + 1)[y % 8 * 8 + x % 8]
    };
    let glyphs: Vec<u8> = (0..240 * 160).map(|n| glyph(n % 240, n / 240) % 3 * 90).collect();
    let boxes: Vec<u8> = (0..240 * 160).map(|n| letters[n / 240 / 20 * 8 + n % 240 / 30]).collect();
    let (signal, field, mut near) =
        (shape([3000, 1, 1, 1], U16), shape([90, 70, 1, 1], SampleType::F32), Vec::new());
    compress(Cursor::new(pgm(90, 70)), &mut near, &level(3).with_max_error(1.0)).unwrap();
    let mut skippable = records::split(&slope(level(2)));
    skippable.insert(0, (0x7e, b"from a later version".to_vec()));
    let png = crate::formats::written(&crate::formats::rgb().1, image::ImageFormat::Png);
    let mut pixels = Vec::new();
    let report = compress(Cursor::new(png), &mut pixels, &level(3).with_pixels_only(true));
    assert_eq!(report.unwrap().promise(), Promise::Pixels);
    let stack = shape([4, 2, 1, 8200], U8);
    let of_type = |&sample_type: &SampleType| {
        let shape = shape([24, 17, 1, 1], sample_type);
        encode(View::packed(&picture(shape), shape).unwrap(), &level(3)).unwrap()
    };
    let raw_noise =
        |order| round_trip(&noise(48, 5), &level(3).with_raw(shape([4, 3, 1, 2], U16), order)).0;
    let raw = level(5).with_raw(deep, ByteOrder::Big);

    let mut streams: Vec<(String, Vec<u8>)> = [
        ("raster-solo", slope(level(1))),
        ("raster-note", slope(level(4).with_metadata(*b"a note"))),
        ("raster-skippable", records::join(0x10, &skippable)),
        ("raster-stored", encoded(small, &noise(small.byte_len(), 1), &level(3), "stored")),
        ("raster-zstd", won_by("zstd", echo, &noise(301, 2).repeat(200)[..60_000])),
        ("raster-screen", won_by("screen", text, &glyphs)),
        ("raster-tiles-index", encode(View::packed(&ramp, wide).unwrap(), &level(3)).unwrap()),
        (
            "file-spares",
            archive(&[pgm(40, 30), [b"P5 4200 16 255\n", &ramp[..]].concat()].concat()).0,
        ),
        ("raster-best", encoded(small, &picture(small), &level(7), "best")),
        (
            "raster-tiles-frames",
            encode(View::packed(&picture(stack), stack).unwrap(), &level(3)).unwrap(),
        ),
        ("raster-types", SampleType::ALL.iter().flat_map(of_type).collect()),
        ("bytes-empty", archive(&[]).0),
        ("bytes-stored", archive(&noise(50, 3)).0),
        ("bytes-frame", archive(&b"words ".repeat(99)).0),
        ("long-bytes-marks", archive(&b"seven b".repeat(1_300_000)).0),
        ("bytes-raw", raw_noise(ByteOrder::Little)),
        ("bytes-raw-big", raw_noise(ByteOrder::Big)),
        ("file-pixels", pixels),
        (
            "file-raw",
            round_trip(&crate::formats::laid_out(deep, [1, 1, 33, 693], ByteOrder::Big), &raw).0,
        ),
        ("raster-copies", encoded(text, &boxes, &level(1), "copies")),
        ("raster-recast", encoded(signal, &picture(signal), &level(3), "recast")),
        (
            "raster-refined",
            encoded(
                field,
                &crate::bounds::field(field, 100.0, 0, 1),
                &level(3).with_max_error(2.0),
                "refined",
            ),
        ),
        ("file-near", near),
        ("joined", [archive(&pgm(40, 30)).0, slope(level(3))].concat()),
    ]
    .map(|(name, stream)| (name.into(), stream))
    .into();
    for method in Method::all() {
        let options = level(3).with_method(method);
        streams
            .push((format!("method-{method}"), encoded(deep, &picture(deep), &options, "classic")));
        streams.push((
            format!("method-{method}-colour"),
            encoded(small, &picture(small), &options, "classic"),
        ));
    }
    for (name, file) in sources::all()
        .into_iter()
        .chain(crate::containers::samples())
        .chain(crate::wrappers::samples())
    {
        let (mut stream, mut report) = archive(&file);
        if report.reason() == Some(Reason::NotSmaller) {
            // A named method never gives way to the general coder.
            stream.clear();
            let options = level(3).with_method(Method::all().next().unwrap());
            report = compress(Cursor::new(&file), &mut stream, &options).unwrap();
        }
        assert_eq!(report.reason(), None, "{name}");
        streams.push((name.into(), stream));
    }
    streams
}

#[test]
fn golden_streams_decode_as_they_always_did() {
    let list = folder().join("decoded.tsv");
    let fresh = fresh();
    // A form that no encoder writes is where a decoder's faults would hide.
    forms::check_all_are_used(&fresh, &["bytes method 2", "scheme 0", "scheme 1"]);
    for (name, stream) in fresh {
        let path = folder().join(format!("{name}.imgz"));
        if is_missing(&path) {
            let mut list = fs::File::options().append(true).create(true).open(&list).unwrap();
            list.write_all(describe(&name, &stream).as_bytes()).unwrap();
            fs::write(&path, stream).unwrap();
        }
        assert!(path.exists(), "{name} has no golden stream");
    }
    let found: String = streams().iter().map(|(name, stream)| describe(name, stream)).collect();
    assert_eq!(found, fs::read_to_string(list).unwrap());
}

#[test]
fn golden_faults_are_refused() {
    for (name, stream, kind) in refused::all() {
        let path = folder().join(format!("refused/{name}.imgz"));
        if is_missing(&path) {
            fs::write(&path, stream).unwrap();
        }
        let stream = fs::read(path).unwrap();
        let result = decompress(&stream[..], std::io::sink(), &DecodeOptions::default());
        assert_eq!(result.expect_err(name).kind(), kind, "{name}");
    }
}
