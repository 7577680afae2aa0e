//! Deflate streams that are cut into segments: gzip, and PNG files too long for one job.

use std::io::Cursor;

use imgz::SampleType::U8;
use imgz::*;

use crate::archives::{archive, pgm, round_trip};
use crate::containers::tar;
use crate::pictures::{noise, picture, shape};

pub fn zlib(plain: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    imgz_recode::Recoder::default().compress_zlib(plain, &mut stream).unwrap();
    stream
}

pub fn deflate(plain: &[u8]) -> Vec<u8> {
    let stream = zlib(plain);
    stream[2..stream.len() - 4].to_vec()
}

/// One member, with an extra field and a name.
pub fn gzip(plain: &[u8]) -> Vec<u8> {
    let trailer = [crc32fast::hash(plain), plain.len() as u32].map(u32::to_le_bytes);
    [&b"\x1f\x8b\x08\x0c\0\0\0\0\0\x03\x02\0BCname\0"[..], &deflate(plain), trailer.as_flattened()]
        .concat()
}

const WIDTH: usize = 2000;
const HEIGHT: usize = 1700;

/// Rows that any coder is quick with.
fn ramp() -> Vec<u8> {
    (0..WIDTH * HEIGHT).map(|at| (at % WIDTH / 50 + at / WIDTH / 3) as u8).collect()
}

/// A grey PNG of the ramp under the filter "up", in chunks of this size.
fn long_png(chunk_len: usize) -> Vec<u8> {
    let (samples, mut filtered) = (ramp(), Vec::new());
    for (y, row) in samples.chunks(WIDTH).enumerate() {
        let above = |x: usize| if y > 0 { samples[(y - 1) * WIDTH + x] } else { 0 };
        filtered.push(2);
        filtered.extend(row.iter().enumerate().map(|(x, sample)| sample.wrapping_sub(above(x))));
    }
    let chunk = |kind: &[u8], data: &[u8]| {
        let body = [kind, data].concat();
        [&(data.len() as u32).to_be_bytes()[..], &body, &crc32fast::hash(&body).to_be_bytes()]
            .concat()
    };
    let header =
        [&(WIDTH as u32).to_be_bytes()[..], &(HEIGHT as u32).to_be_bytes(), &[8, 0, 0, 0, 0]]
            .concat();
    let data: Vec<u8> =
        zlib(&filtered).chunks(chunk_len).flat_map(|data| chunk(b"IDAT", data)).collect();
    [&b"\x89PNG\r\n\x1a\n"[..], &chunk(b"IHDR", &header), &data, &chunk(b"IEND", &[])].concat()
}

/// The sources of golden streams.
pub fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let (image, mut png) = (pgm(70, 60), long_png(1000));
    // The first chunk's CRC.
    png[33 + 8 + 1000] ^= 1;
    vec![
        ("gzip-members", [gzip(&image[..2000]), gzip(&image[2000..]), gzip(&[])].concat()),
        ("long-png", png),
    ]
}

fn pixels(archive: &[u8]) -> Result<Vec<u8>> {
    decode(archive, &crate::archives::stored()).map(|raster| raster.as_bytes().to_vec())
}

#[test]
fn the_members_of_a_gzip_file_are_one_file() {
    let image = pgm(400, 300);
    let members: Vec<u8> = image.chunks(9000).chain([&[][..]]).flat_map(gzip).collect();
    for file in [
        gzip(&image),
        [&members[..], b"junk"].concat(),
        gzip(&gzip(&image)),
        [gzip(&[]), members].concat(),
    ] {
        let (archive, report) = archive(&file);
        assert_eq!((report.format(), report.reason()), ("gzip", None));
        assert!(pixels(&archive).unwrap() == picture(shape([400, 300, 1, 1], U8)));
    }
}

#[test]
fn long_streams_are_the_same_on_any_threads() {
    let image = [format!("P5 {WIDTH} {HEIGHT} 255\n").into_bytes(), ramp()].concat();
    let options = EncodeOptions::default().with_level(Level::FAST);
    for file in [long_png(777), gzip(&image), gzip(&tar([("a.png".into(), long_png(1 << 30))]))] {
        let (alone, mut shared, mut restored) =
            (round_trip(&file, &options).0, Vec::new(), Vec::new());
        compress_stream(&file[..], &mut shared, &options.clone().with_threads(3)).unwrap();
        decompress(&shared[..], &mut restored, &DecodeOptions::default().with_threads(3)).unwrap();
        assert!(alone == shared && restored == file && pixels(&alone).unwrap() == ramp());
    }
}

#[test]
fn a_raster_ends_where_its_stream_breaks_off() {
    let header =
        format!("{:<117}\n", "{'descr': '|u1', 'fortran_order': False, 'shape': (90000, 2000), }");
    let volume = [b"\x93NUMPY\x01\0\x76\0", header.as_bytes(), &ramp(), &ramp()].concat();
    let options = EncodeOptions::default().with_level(Level::FAST).with_tile(0, 500, 1);
    let (whole, png) = (gzip(&volume), long_png(1000));
    for file in [&whole[..], &whole[..whole.len() * 9 / 10], &png[..png.len() / 2]] {
        let file = [file, &noise(99, 1)].concat();
        let (archive, report) = round_trip(&file, &options);
        assert_eq!(report.passed_over().or(report.reason()), Some(Reason::Damaged), "{report:?}");
        assert!(pixels(&archive).is_err());
    }
}

#[test]
fn depth_and_expansion_have_limits() {
    let deep = (0..5).fold(pgm(300, 200), |file, _| gzip(&file));
    let nested = (0..9).fold(pgm(300, 200), |file, _| tar([("t".into(), file)]));
    let blank = [&b"P5 1024 1024 255\n"[..], &[0; 1 << 20]].concat();
    let bomb = gzip(&[gzip(&blank), gzip(&[0; 1 << 20]).repeat(20_000)].concat());
    for file in [deep, nested, bomb] {
        let mut archive = Vec::new();
        let report = compress(Cursor::new(&file), &mut archive, &EncodeOptions::default()).unwrap();
        assert!([report.reason(), report.passed_over()].contains(&Some(Reason::OverLimit)));
    }
}
