//! Small files that between them need every step, packing, coding and recoding scheme.

use image::ImageFormat;
use imgz::SampleType::{F32, I16, U8, U16};
use imgz::{ByteOrder, SampleType};
use imgz_lzw::Dialect;
use tiff::encoder::{Compression, Predictor};

use crate::formats::{laid_out, looping_tiff, rgb, tiff_stack, written};
use crate::pictures::{picture, shape};

fn grey(sample_type: SampleType, order: ByteOrder) -> Vec<u8> {
    laid_out(shape([40, 30, 1, 1], sample_type), [1, 1, 40, 0], order)
}

fn zlib(plain: &[u8]) -> Vec<u8> {
    let mut stream = Vec::new();
    imgz_recode::Recoder::default().compress_zlib(plain, &mut stream).unwrap();
    stream
}

fn lzw(plain: &[u8], dialect: Dialect) -> Vec<u8> {
    let mut stream = Vec::new();
    imgz_lzw::encode(plain, dialect, &mut stream).unwrap();
    stream
}

/// A big-endian page of 40x30 in one block.
fn tiff(more: &[(u16, u32)], data: &[u8]) -> Vec<u8> {
    let fields = [(256, 40), (257, 30), (273, 200), (279, data.len() as u32)];
    let mut fields: Vec<_> = fields.iter().chain(more).map(|&(tag, n)| (tag, 4, 1, n)).collect();
    fields.sort();
    looping_tiff(&fields, data)
}

/// Two tiles side by side, with unused bytes between them.
fn tiff_with_a_gap() -> Vec<u8> {
    let tile = picture(shape([32, 32, 1, 1], U8));
    let sides = [(256, 40), (257, 30), (258, 8), (322, 32), (323, 32)];
    let mut fields = sides.map(|(tag, value)| (tag, 4, 1, value)).to_vec();
    fields.extend([(324, 3, 2, 200 << 16 | 1228), (325, 3, 2, 1024 << 16 | 1024)]);
    looping_tiff(&fields, &[&tile[..], b"idle", &tile].concat())
}

fn tiffs() -> Vec<(&'static str, Vec<u8>)> {
    let bytes = grey(U8, ByteOrder::Big);
    let twelve: Vec<u8> = bytes.chunks(2).flat_map(|p| [p[0] >> 4, p[0] << 4, p[1]]).collect();
    let reversed: Vec<u8> = bytes.iter().map(|byte| byte.reverse_bits()).collect();
    let differences = |row: &[u8]| {
        let left = |x: usize| x.checked_sub(1).map_or(0, |x| row[x]);
        (0..row.len()).map(|x| row[x].wrapping_sub(left(x))).collect::<Vec<u8>>()
    };
    let words: Vec<u8> = bytes
        .chunks(40)
        .flat_map(differences)
        .flat_map(|step| i16::from(step as i8).to_be_bytes())
        .collect();
    let floats: Vec<u8> = grey(F32, ByteOrder::Big)
        .chunks(160)
        .flat_map(|row| {
            differences(&(0..160).map(|n| row[n % 40 * 4 + n / 40]).collect::<Vec<_>>())
        })
        .collect();
    let mut tile: Vec<u8> = bytes.chunks(40).flat_map(|row| [row, &[9; 8]].concat()).collect();
    tile.resize(48 * 32, 7);
    let mut damaged = tiff_stack(Compression::Lzw, Predictor::None).1;
    let at = damaged.len() * 3 / 4;
    damaged[at..][..40].fill(0xff);
    vec![
        ("tiff-12-bits", tiff(&[(258, 12)], &twelve)),
        ("tiff-reversed-bits", tiff(&[(258, 8), (266, 2)], &reversed)),
        ("tiff-old-lzw", tiff(&[(258, 8), (259, 5)], &lzw(&bytes, Dialect::gif(8).unwrap()))),
        ("tiff-big-predictor", tiff(&[(258, 16), (259, 8), (317, 2)], &zlib(&words))),
        ("tiff-float-predictor", tiff(&[(258, 32), (259, 8), (317, 3), (339, 3)], &zlib(&floats))),
        (
            "tiff-tile",
            tiff(&[(258, 8), (259, 5), (322, 48), (323, 32)], &lzw(&tile, Dialect::TIFF)),
        ),
        ("tiff-gap", tiff_with_a_gap()),
        ("tiff-lzw-pages", tiff_stack(Compression::Lzw, Predictor::Horizontal).1),
        ("tiff-packbits-pages", tiff_stack(Compression::Packbits, Predictor::None).1),
        ("tiff-damaged-strip", damaged),
    ]
}

fn bmp(depth: u32, compression: u32, data: &[u8]) -> Vec<u8> {
    let header = [0, 0, 54, 40, 40, 30, depth << 16 | 1, compression, 0, 0, 0, 0, 0];
    [b"BM", header.map(u32::to_le_bytes).as_flattened(), data].concat()
}

fn bmps() -> Vec<(&'static str, Vec<u8>)> {
    let bytes = grey(U8, ByteOrder::Big);
    let word = |&byte: &u8| ((u16::from(byte >> 2) * 0x421) ^ u16::from(byte & 3)).to_le_bytes();
    let mut words: Vec<u8> = bytes.iter().flat_map(word).collect();
    // A bit that no channel has.
    words[1] |= 0x80;
    let rows = bytes.chunks(40).flat_map(|row| [&[4, row[0], 0, 36], &row[4..], &[0, 0]].concat());
    vec![
        ("bmp-bgr", written(&rgb().1, ImageFormat::Bmp)),
        ("bmp-fields", bmp(16, 0, &words)),
        ("bmp-rle", bmp(8, 1, &rows.chain([0, 1]).collect::<Vec<_>>())),
    ]
}

/// An interlaced image, and a second frame in two `fdAT` chunks.
fn apng() -> Vec<u8> {
    let chunk = |kind: &[u8], data: &[u8]| {
        let body = [kind, data].concat();
        [&(data.len() as u32).to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()]
            .concat()
    };
    let numbers =
        |numbers: &[u32]| numbers.iter().flat_map(|n| n.to_be_bytes()).collect::<Vec<_>>();
    let (bytes, mut rows) = (grey(U8, ByteOrder::Big), Vec::new());
    let passes = [
        [0, 0, 8, 8],
        [4, 0, 8, 8],
        [0, 4, 4, 8],
        [2, 0, 4, 4],
        [0, 2, 2, 4],
        [1, 0, 2, 2],
        [0, 1, 1, 2],
    ];
    for [x, y, step_x, step_y] in passes {
        for row in bytes.chunks(40).skip(y).step_by(step_y) {
            rows.extend([&0].into_iter().chain(row[x..].iter().step_by(step_x)));
        }
    }
    let stream = zlib(&rows);
    [
        b"\x89PNG\r\n\x1a\n".to_vec(),
        chunk(b"IHDR", &[&numbers(&[40, 30])[..], &[8, 0, 0, 0, 1]].concat()),
        chunk(b"acTL", &numbers(&[1, 0])),
        chunk(b"IDAT", &stream),
        chunk(b"fcTL", &[numbers(&[0, 40, 30, 0, 0, 0]), vec![0, 0]].concat()),
        chunk(b"fdAT", &[&numbers(&[1]), &stream[..99]].concat()),
        chunk(b"fdAT", &[&numbers(&[2]), &stream[99..]].concat()),
        chunk(b"IEND", &[]),
    ]
    .concat()
}

/// Frames of different sizes, so that each is a raster with one tile. The second is interlaced.
pub fn gif() -> Vec<u8> {
    let mut file = b"GIF89a\x28\0\x1e\0\x86\0\0".to_vec();
    file.extend((0..128).flat_map(|level| [level * 2; 3]));
    for (width, height, flags) in [(40, 30, 0), (39, 29, 0x40), (38, 28, 0)] {
        file.extend([b',', 0, 0, 0, 0, width, 0, height, 0, flags, 7]);
        let indices = picture(shape([width.into(), height.into(), 1, 1], U8));
        for block in lzw(&indices, Dialect::gif(7).unwrap()).chunks(200 + usize::from(height)) {
            file.extend([&[block.len() as u8], block].concat());
        }
        file.push(0);
    }
    file.push(b';');
    file
}

fn arrays() -> Vec<(&'static str, Vec<u8>)> {
    let text: String = grey(U8, ByteOrder::Big).iter().map(|n| format!("{n} ")).collect();
    let npy = format!("{:<117}\n", "{'descr': '<i2', 'fortran_order': True, 'shape': (40, 30), }");
    let cards =
        ["SIMPLE  = T", "BITPIX  = 16", "NAXIS   = 2", "NAXIS1  = 40", "NAXIS2  = 30", "END"];
    let fits = format!("{:<2880}", cards.map(|card| format!("{card:<80}")).concat());
    let mut nifti = vec![0; 352];
    let fields = [
        (0, &[92, 1][..]),
        (40, &[2, 0, 40, 0, 30]),
        (70, &[4]),
        (110, &[0xb0, 0x43]),
        (344, b"n+1"),
    ];
    fields.iter().for_each(|&(at, bytes)| nifti[at..][..bytes.len()].copy_from_slice(bytes));
    let little = grey(I16, ByteOrder::Little);
    vec![
        ("pnm-16-bits", [&b"P5 40 30 65535\n"[..], &grey(U16, ByteOrder::Big), b"tail"].concat()),
        ("pnm-decimal", format!("P2 40 30 255\n{text}").into_bytes()),
        ("npy-columns", [b"\x93NUMPY\x01\x00\x76\x00", npy.as_bytes(), &little].concat()),
        ("fits", [fits.as_bytes(), &grey(I16, ByteOrder::Big), &[0; 480]].concat()),
        ("nifti", [nifti, little].concat()),
    ]
}

/// 24-bit samples of a little-endian TIFF, which fill bytes from the lowest bit.
fn low_bits_first() -> Vec<u8> {
    let fields = [(256u32, 40), (257, 30), (258, 24), (273, 74), (279, 3600)];
    let fields =
        fields.map(|(tag, value)| [tag | 4 << 16, 1, value].map(u32::to_le_bytes).concat());
    let data: Vec<u8> = grey(U8, ByteOrder::Big).iter().flat_map(|&byte| [byte, 2, 1]).collect();
    [b"II*\0\x08\0\0\0\x05\0", &fields.concat()[..], &[0; 4], &data].concat()
}

pub fn all() -> Vec<(&'static str, Vec<u8>)> {
    let others = vec![
        ("tiff-24-bits", low_bits_first()),
        ("png", written(&rgb().1, ImageFormat::Png)),
        ("png-interlaced-animation", apng()),
        ("gif", gif()),
    ];
    [tiffs(), others, bmps(), arrays(), crate::dicom::samples(), crate::transcoded::samples()]
        .concat()
}
