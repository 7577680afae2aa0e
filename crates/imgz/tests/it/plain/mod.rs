//! A plain decoder for whole streams, written from `docs/format.md`. It is meant to be read, holds
//! everything in memory, and panics at damage.
//!
//! It uses none of imgz's code. The lanes codec has a plain decoder of its own, and the caller
//! supplies [`Others`] for the parts that have no plain one.

mod codings;
mod input;
#[path = "../../../../imgz-select/tests/it/plain/mod.rs"]
mod lanes;
mod pieces;
mod rasters;
mod steps;

use std::collections::BTreeSet;
use std::io::Read;

use twox_hash::XxHash3_64;

use input::Input;
pub use rasters::{Raster, Size};

/// The decoders that lie outside `docs/format.md` and `docs/format-lanes.md`.
pub trait Others {
    /// The samples of a tile of the codec screen, best, recast, refined or classic.
    fn tile(&mut self, codec: u8, payload: &[u8], size: Size) -> Vec<u8>;
    /// A source's compressed stream, from its scheme, its plain data and the recoder's corrections.
    fn recode(&mut self, scheme: &[u8], plain: &[u8], corrections: &[u8]) -> Vec<u8>;
    /// The same for a deflate segment, whose data starts with a window of this length.
    fn segment(&mut self, scheme: u8, data: &[u8], window: usize, corrections: &[u8]) -> Vec<u8>;
    /// The bodies that the JPEG coder was given.
    fn jpegs(&mut self, coded: &[u8]) -> Vec<u8>;
    /// The same for lossless JPEG, JPEG-LS, fax and Rice.
    fn transcode(&mut self, scheme: &[u8], samples: &[u8], corrections: &[u8]) -> Vec<u8>;
}

pub struct Decoder<'a> {
    others: &'a mut dyn Others,
    /// Every id and form met so far, such as `codec 1`.
    pub forms: BTreeSet<String>,
    /// Every raster met so far.
    pub rasters: Vec<Raster>,
}

impl<'a> Decoder<'a> {
    pub fn new(others: &'a mut dyn Others) -> Self {
        Self { others, forms: BTreeSet::new(), rasters: Vec::new() }
    }

    /// What the streams in `bytes` restore to, joined.
    pub fn decode(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut input = Input(bytes);
        let mut restored = self.stream(&mut input);
        while !input.is_empty() {
            self.form("joined streams");
            restored.extend(self.stream(&mut input));
        }
        restored
    }

    fn form(&mut self, name: &str) {
        self.forms.insert(name.into());
    }

    fn id(&mut self, field: &str, id: u8) -> u8 {
        self.form(&format!("{field} {id}"));
        id
    }

    fn stream(&mut self, input: &mut Input<'_>) -> Vec<u8> {
        let preamble = input.take(5);
        assert_eq!((&preamble[..4], preamble[4] >> 4), (&[0x89, 0x69, 0x6d, 0x7a][..], 1));
        let content = self.id("content", preamble[4] & 15);

        let (mut rasters, mut note, mut spares) = (Vec::<Raster>::new(), Vec::new(), Vec::new());
        let (mut bytes, mut frame, mut summary) = (Vec::new(), Frame::default(), None);
        let (mut groups, mut next) = (Vec::new(), Group::default());
        for (kind, payload) in records(preamble, input) {
            let mut payload = Input(payload);
            match self.id("record", kind) {
                1 | 3 => {
                    let whole = payload.0;
                    let mut raster = self.header(&mut payload, kind == 3);
                    spares.extend([&[kind], &whole[..whole.len() - payload.0.len()]].concat());
                    raster.note.clone_from(&note);
                    if kind == 3 {
                        self.tile(&mut payload, &mut raster, rasters.len());
                    }
                    rasters.push(raster);
                }
                2 => {
                    let number = rasters.len() - 1;
                    self.tile(&mut payload, &mut rasters[number], number);
                }
                4 => {
                    next.steps = self.bytes(&mut payload, &mut frame);
                    bytes.extend(&next.steps);
                    groups.push(std::mem::take(&mut next));
                }
                6 if payload.0[0] == 3 => next.jpegs = self.others.jpegs(&payload.rest()[1..]),
                6 => next.jpegs = self.bytes(&mut payload, &mut Frame::default()),
                0x44 => {
                    while !payload.is_empty() {
                        next.mark.push(payload.varint());
                    }
                }
                5 => {
                    let _format_and_reasons = payload.take(2);
                    summary = Some((payload.varint(), payload.little_endian(8)));
                    if content == 1 && !payload.is_empty() {
                        self.id("raw byte order", payload.byte());
                        assert_eq!(self.header(&mut payload, true).samples.len(), bytes.len());
                    }
                }
                7 => assert!(matches!(payload.rest(), [0, _, _, _, _, _, _, _, _] | [1, _])),
                0x41 => note = payload.rest().to_vec(),
                0x43 => assert_eq!(payload.rest(), spares),
                0x40.. => _ = payload.rest(),
                _ => panic!("unknown record {kind}"),
            }
            assert!(payload.is_empty());
        }
        assert!(rasters.iter().all(Raster::is_whole));

        let restored = match content {
            0 => rasters.iter().flat_map(|raster| raster.samples.clone()).collect(),
            1 => bytes,
            2..=4 => self.steps(&groups, &rasters),
            _ => panic!("unknown content {content}"),
        };
        let expected = (content > 0).then(|| (restored.len(), XxHash3_64::oneshot(&restored)));
        assert!(summary == expected || content == 4 && summary.unwrap().0 == restored.len());
        self.rasters.extend(rasters);
        restored
    }

    /// The bytes of a `Bytes` record.
    fn bytes(&mut self, payload: &mut Input<'_>, frame: &mut Frame) -> Vec<u8> {
        match self.id("bytes method", payload.byte()) {
            0 => return payload.rest().to_vec(),
            1 => *frame = Frame::default(),
            2 => assert!(!frame.coded.is_empty()),
            method => panic!("unknown method {method}"),
        }
        let start = frame.given;
        frame.given += payload.varint();
        frame.coded.extend(payload.rest());
        let mut plain = vec![0; frame.given];
        zstd::Decoder::new(&frame.coded[..]).unwrap().read_exact(&mut plain).unwrap();
        plain.split_off(start)
    }
}

/// A `Bytes` record of steps, and the records that go with it.
#[derive(Default)]
struct Group {
    mark: Vec<usize>,
    jpegs: Vec<u8>,
    steps: Vec<u8>,
}

/// A zstd frame as far as it has come, and how many bytes it has given.
#[derive(Default)]
struct Frame {
    coded: Vec<u8>,
    given: usize,
}

/// The kind and payload of each record of one stream. Checks the CRCs and any index.
fn records<'a>(preamble: &[u8], input: &mut Input<'a>) -> Vec<(u8, &'a [u8])> {
    let (mut records, mut heads, mut offset) = (Vec::new(), Vec::new(), preamble.len());
    loop {
        let start = input.0;
        let (kind, payload) = (input.byte(), input.sized());
        let record = &start[..start.len() - input.0.len()];
        assert_eq!(
            input.little_endian(4),
            u64::from(crc32fast::hash(&[preamble, record].concat()))
        );
        if kind & 0x7f == 0x42 {
            assert_eq!(payload, [&heads[..], &(offset as u64).to_le_bytes()].concat());
        }
        heads.extend(&record[..record.len() - payload.len()]);
        offset += record.len() + 4;
        records.push((kind & 0x7f, payload));
        if kind & 0x80 != 0 {
            return records;
        }
    }
}
