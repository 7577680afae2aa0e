//! Files whose samples are in lossless JPEG, JPEG-LS, fax, Rice or gzip tiles.

use std::path::Path;

use imgz::SampleType::{I16, I32, U8, U16};
use imgz::*;
use imgz_bits::ByteReader;

use crate::archives::archive;
use crate::dicom::in_fragments;
use crate::formats::{check, laid_out, looping_tiff};
use crate::pictures::{picture, shape};

/// Another encoder's stream, and the samples that it was given: rows of 25, or of 75 for fax.
fn case(name: &str) -> (Vec<u8>, Vec<u8>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/transcode");
    let bytes = std::fs::read(folder.join(name).with_extension("case")).unwrap();
    let mut reader = ByteReader::new(&bytes);
    imgz_transcode::Scheme::read(&mut reader).unwrap();
    let [stream, _] = [(); 2].map(|()| reader.sized_bytes().unwrap().to_vec());
    (stream, reader.rest().to_vec())
}

/// Three frames, each in fragments of up to `len` bytes.
fn dicom(name: &str, uid: &str, frame: Shape, len: usize) -> Vec<u8> {
    let fragments: Vec<_> = case(name).0.chunks(len).map(<[u8]>::to_vec).collect();
    in_fragments(uid, frame.with_frames(3).unwrap(), [&fragments[..]; 3].concat())
}

fn tiff(width: u32, more: &[(u16, u32)], data: &[u8]) -> Vec<u8> {
    let fields = [(256, width), (257, 18), (273, 200), (279, data.len() as u32)];
    let mut fields: Vec<_> = fields.iter().chain(more).map(|&(tag, n)| (tag, 4, 1, n)).collect();
    fields.sort();
    looping_tiff(&fields, data)
}

/// A table of tiles, whose descriptors follow a column of scales. `more` is `KEY=value` words.
fn fits(more: &str, tiles: &[Vec<u8>]) -> Vec<u8> {
    let header = |words: &str| {
        let cards = words.split_whitespace().filter_map(|word| word.split_once('='));
        let cards = cards.map(|(key, value)| format!("{key:<8}= {value:<70}"));
        format!("{:<2880}", cards.collect::<String>() + "END").into_bytes()
    };
    let (heap, mut rows, mut offset) = (tiles.concat(), Vec::new(), 0);
    for len in tiles.iter().map(|tile| tile.len() as u32) {
        rows.extend([0, 0, len, offset].map(u32::to_be_bytes).as_flattened());
        offset += len;
    }
    let table = format!(
        "XTENSION='BINTABLE' BITPIX=8 NAXIS=2 NAXIS1=16 NAXIS2={} PCOUNT={offset} ZIMAGE=T {more} \
         TTYPE1='ZSCALE' TFORM1='1D' TTYPE2='COMPRESSED_DATA' TFORM2='1PB(999)'",
        tiles.len()
    );
    [header("SIMPLE=T BITPIX=8 NAXIS=0"), header(&table), rows, heap].concat()
}

fn gzip(plain: &[u8]) -> Vec<u8> {
    let trailer = [crc32fast::hash(plain), plain.len() as u32].map(u32::to_le_bytes).concat();
    let stream = miniz_oxide::deflate::compress_to_vec(plain, 1);
    [&b"\x1f\x8b\x08\0\0\0\0\0\0\x03"[..], &stream, &trailer].concat()
}

fn rice_tiles() -> Vec<u8> {
    let keys = "ZCMPTYPE='RICE_1' ZBITPIX=16 ZNAXIS=2 ZNAXIS1=25 ZNAXIS2=54 ZTILE2=18 \
                ZNAME1='BYTEPIX' ZVAL1=2";
    fits(keys, &vec![case("rice-16-bits").0; 3])
}

/// A cube of 40x30x3 in tiles of 32x16x2, each with its high bytes first.
fn shuffled_tiles() -> Vec<u8> {
    let samples = picture(shape([40, 30, 1, 3], I16));
    let mut tiles = Vec::new();
    for frames in [0..2, 2..3] {
        for rows in [0..16, 16..30] {
            for columns in [0..32, 32..40] {
                let rows = frames.clone().flat_map(|z| rows.clone().map(move |y| 30 * z + y));
                let places = rows.flat_map(|row| columns.clone().map(move |x| 2 * (40 * row + x)));
                let places = places.clone().map(|at| at + 1).chain(places);
                tiles.push(gzip(&places.map(|at| samples[at]).collect::<Vec<_>>()));
            }
        }
    }
    let keys = "ZCMPTYPE='GZIP_2' ZBITPIX=16 ZNAXIS=3 ZNAXIS1=40 ZNAXIS2=30 ZNAXIS3=3 \
                ZTILE1=32 ZTILE2=16 ZTILE3=2";
    fits(keys, &tiles)
}

/// One file for each coding.
pub fn samples() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("dicom-jpeg", dicom("jpeg-predictor-1", ".4.70", shape([25, 18, 1, 1], U16), 200)),
        ("dicom-jpeg-ls", dicom("ls-16-bits", ".4.80", shape([25, 18, 1, 1], U16), 9000)),
        ("tiff-fax", tiff(75, &[(259, 4)], &case("fax-g4").0)),
        ("fits-rice", rice_tiles()),
        ("fits-gzip", shuffled_tiles()),
    ]
}

#[test]
fn dicom_frames_in_one_fragment_or_several() {
    for (name, uid, channels, sample_type) in [
        ("jpeg-predictor-2", ".4.57", 3, U8),
        ("jpeg-signed", ".4.70", 1, I16),
        ("ls-by-planes", ".4.80", 3, U8),
        ("ls-presets", ".4.81", 1, U16),
    ] {
        let height = case(name).1.len() / (25 * channels * sample_type.size());
        let frame = shape([25, height, channels, 1], sample_type);
        for len in [100, 9000] {
            let stack = frame.with_frames(3).unwrap();
            check(&dicom(name, uid, frame, len), "dicom", stack, &case(name).1.repeat(3));
        }
    }
}

#[test]
fn tiff_strips_in_fax_and_in_lossless_jpeg() {
    for (name, fields) in [
        ("fax-aligned", &[(259, 2)][..]),
        ("fax-g3", &[(259, 3)]),
        ("fax-g3-2d-fill", &[(259, 3), (292, 5)]),
        ("fax-g4", &[(259, 4), (266, 2)]),
    ] {
        let (mut stream, samples) = case(name);
        if fields.contains(&(266, 2)) {
            stream.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        check(&tiff(75, fields, &stream), "tiff", shape([75, 18, 1, 1], U8), &samples);
    }
    // As in a DNG, the stream has fewer columns and more components than the page.
    let (stream, samples) = case("jpeg-predictor-5");
    check(&tiff(75, &[(258, 12), (259, 7)], &stream), "tiff", shape([75, 18, 1, 1], U16), &samples);
}

#[test]
fn fits_tiles_in_rice_and_gzip() {
    check(&rice_tiles(), "fits", shape([25, 54, 1, 1], I16), &case("rice-16-bits").1.repeat(3));
    let cube = shape([40, 30, 1, 3], I16);
    check(&shuffled_tiles(), "fits", cube, &picture(cube));

    let wide = shape([40, 30, 1, 1], I32);
    let rows: Vec<_> =
        laid_out(wide, [1, 1, 40, 0], ByteOrder::Big).chunks(160).map(gzip).collect();
    for bitpix in [16, -32] {
        let keys = format!("ZCMPTYPE='GZIP_1' ZBITPIX={bitpix} ZNAXIS=2 ZNAXIS1=40 ZNAXIS2=30");
        check(&fits(&keys, &rows), "fits", wide, &picture(wide));
    }
}

#[test]
fn the_report_says_why_a_coding_was_not_undone() {
    let (mut stream, _) = case("ls-8-bits");
    let scan = stream.windows(2).position(|pair| pair == [0xff, 0xda]).unwrap();
    let reason = |stream: &[u8]| {
        let file = in_fragments(".4.81", shape([25, 18, 1, 1], U8), vec![stream.to_vec()]);
        archive(&file).1.reason()
    };
    assert_eq!(reason(&stream[..scan + 40]), Some(Reason::Damaged));
    stream[scan + 7] = 2;
    assert_eq!(reason(&stream), Some(Reason::JpegFamily));
    let other = fits("ZCMPTYPE='HCOMPRESS_1'", &[vec![1; 50]]);
    assert_eq!(archive(&other).1.reason(), Some(Reason::OtherCompression));
}
