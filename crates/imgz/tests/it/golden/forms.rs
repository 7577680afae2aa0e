//! The plain decoder beside the real one, and the ids and forms that it meets on its way.

use std::collections::BTreeSet;
use std::io::Cursor;

use imgz::{DecodeOptions, Decoder, ErrorKind, SampleType, Shape, ViewMut};
use imgz_recode::{Recoder, Scheme};
use imgz_select::{Codec, TileCoder};

use super::records::join;
use crate::pictures::shape;
use crate::plain::{self, Size};

impl From<Size> for Shape {
    fn from(Size { width, height, channels, frames, sample_type }: Size) -> Self {
        shape([width, height, channels, frames], SampleType::ALL[sample_type])
    }
}

/// Our own code for what the plain decoder leaves out, and whether it was needed.
#[derive(Default)]
struct Product(bool);

impl plain::Others for Product {
    fn tile(&mut self, codec: u8, payload: &[u8], size: Size) -> Vec<u8> {
        self.0 = true;
        let (codec, shape) = (Codec::from_id(codec).unwrap(), Shape::from(size));
        let mut samples = vec![0; shape.byte_len()];
        TileCoder::default().decode(codec, payload, shape, &mut samples).unwrap();
        samples
    }

    fn recode(&mut self, scheme: &[u8], plain: &[u8], corrections: &[u8]) -> Vec<u8> {
        self.0 = true;
        let scheme = Scheme::read(&mut imgz_bits::ByteReader::new(scheme)).unwrap();
        let mut stream = Vec::new();
        Recoder::default().redo(scheme, plain, corrections, usize::MAX, &mut stream).unwrap();
        stream
    }

    fn segment(&mut self, scheme: u8, data: &[u8], window: usize, corrections: &[u8]) -> Vec<u8> {
        self.0 = true;
        let scheme = Scheme::read(&mut imgz_bits::ByteReader::new(&[scheme])).unwrap();
        let (mut recoder, mut stream) = (Recoder::default(), Vec::new());
        recoder.redo_segment(scheme, data, window, corrections, usize::MAX, &mut stream).unwrap();
        stream
    }

    fn jpegs(&mut self, coded: &[u8]) -> Vec<u8> {
        self.0 = true;
        imgz_jpeg::decode(coded, &Default::default()).unwrap()
    }

    fn transcode(&mut self, scheme: &[u8], samples: &[u8], corrections: &[u8]) -> Vec<u8> {
        self.0 = true;
        let scheme = imgz_transcode::Scheme::read(&mut imgz_bits::ByteReader::new(scheme)).unwrap();
        let mut stream = Vec::new();
        imgz_transcode::redo(scheme, samples, corrections, usize::MAX, &mut stream).unwrap();
        stream
    }
}

/// Checks that both decoders give the same file and pictures. Returns the stream's forms, and
/// whether the plain one needed no help.
fn compare(name: &str, stream: &[u8]) -> (BTreeSet<String>, bool) {
    let (mut product, mut file, options) =
        (Product::default(), Vec::new(), DecodeOptions::default());
    let mut plain = plain::Decoder::new(&mut product);
    imgz::decompress(stream, &mut file, &options).unwrap();
    assert!(plain.decode(stream) == file, "{name}");
    if !plain.rasters.is_empty() {
        let mut real = Decoder::new(Cursor::new(stream), &crate::archives::stored()).unwrap();
        for raster in &plain.rasters {
            let (info, mut samples) = (real.info(), vec![0; raster.samples.len()]);
            let result = real.read_rows(ViewMut::packed(&mut samples, info.shape()).unwrap());
            assert_eq!(
                (result.is_err(), info.metadata()),
                (raster.has_stand_ins, &raster.note[..])
            );
            if result.is_err() {
                break;
            }
            assert!(samples == raster.upright(), "{name}");
            real.next_raster().unwrap();
        }
    }
    (plain.forms, !product.0)
}

/// Every id that the real decoder knows, found by offering it all of them, and every form.
fn known() -> BTreeSet<String> {
    let padded = |bytes: &[u8]| [bytes, &[0; 24]].concat();
    let solo =
        |flags: u8, codec: u8, first: u8| (3, padded(&[flags, 1, 1, 1, codec, 0, 0, 0, 0, first]));
    let raster = |flags, codec, first| join(0x10, &[solo(flags, codec, first)]);
    let view = imgz::View::packed(&[0], shape([1; 4], SampleType::U8)).unwrap();
    let pixel = super::records::split(&imgz::encode(view, &Default::default()).unwrap()).remove(0);
    let steps = |steps: &[u8]| join(0x12, &[(4, padded(&[&[0], steps].concat())), pixel.clone()]);
    let part = |part: &[u8]| steps(&[&[1, 1, part.len() as u8 + 8], part].concat());
    type Offer<'a> = &'a dyn Fn(u8) -> Vec<u8>;
    let fields: [(&str, u8, Offer<'_>); 12] = [
        ("content", 15, &|id| join(0x10 | id, &[solo(0, 0, 0)])),
        ("record", 0x3f, &|id| join(0x10, &[(id, padded(&[]))])),
        ("bytes method", 255, &|id| join(0x11, &[(4, padded(&[id]))])),
        ("sample type", 15, &|id| raster(id, 0, 0)),
        ("orientation", 3, &|id| raster(id << 4, 0, 0)),
        ("codec", 127, &|id| raster(0, id, 0)),
        ("paper's method", 255, &|id| raster(0, 15, id)),
        ("step", 255, &|id| steps(&[id])),
        ("wrapping", 255, &|id| steps(&[3, id])),
        ("packing", 127, &|id| part(&[0, 0, 1, id])),
        ("coding", 255, &|id| part(&[0, 0, 0, 0, 1, id])),
        ("scheme", 255, &|id| part(&[0, 0, 0, 0, 1, 0, id])),
    ];
    let mut known = BTreeSet::new();
    for (field, last, offer) in fields {
        for id in 0..=last {
            let result = imgz::decompress(&offer(id)[..], std::io::sink(), &Default::default());
            if !result.is_err_and(|error| error.kind() == ErrorKind::Unsupported) {
                known.insert(format!("{field} {id}"));
            }
        }
    }
    // Any skippable record is accepted, so for those the format's page is asked.
    for row in include_str!("../../../../../docs/format.md").split("\n| 0x").skip(1) {
        known.insert(format!("record {}", u8::from_str_radix(&row[..2], 16).unwrap()));
    }
    let forms = "joined streams; one tile, one frame; one tile, frames; tiles, one frame; \
        tiles, frames; palette indices; stand-in rows; no parts; gap; lead; tail; slack; \
        whole piece; placed piece; raw byte order 0; raw byte order 1";
    known.into_iter().chain(forms.split("; ").map(String::from)).collect()
}

/// Fails unless the streams use every known id and form between them, and no other. Those
/// in `retired` are only read today.
pub fn check_all_are_used(streams: &[(String, Vec<u8>)], retired: &[&str]) {
    let (mut used, mut unaided) = (BTreeSet::new(), 0);
    for (name, stream) in streams {
        let (forms, is_unaided) = compare(name, stream);
        used.extend(forms);
        unaided += usize::from(is_unaided);
    }
    // This one stands for a later version's record.
    used.remove("record 126");
    used.extend(retired.iter().map(|&form| form.into()));
    assert_eq!(known().symmetric_difference(&used).collect::<Vec<_>>(), [""; 0]);
    println!("the plain decoder read {} streams, {unaided} of them alone", streams.len());
    assert!(unaided >= 20);
}

#[test]
fn the_plain_decoder_reads_every_golden_stream_and_they_hold_every_form() {
    check_all_are_used(&super::streams(), &[]);
}
