//! Each stage crate beside the crate that a user would take instead. A group has the sizes in its
//! report, and the two times to compare.

use std::hint::black_box;
use std::io::{Cursor, Read, Write};

use bitstream_io::{BitRead, BitWrite, LittleEndian};
use constriction::stream::Decode;
use constriction::stream::model::DefaultContiguousCategoricalEntropyModel as Categorical;
use constriction::stream::stack::DefaultAnsCoder;
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use image::{GrayImage, ImageFormat};
use imgz_bits::{WordReader, WordWriter};
use imgz_entropy::{huffman, rans};
use imgz_lz2d::{Params, Preset};
use imgz_lzw::Dialect;
use weezl::BitOrder;

type Group<'a> = BenchmarkGroup<'a, WallTime>;
type Stage = fn(&mut Group, &GrayImage);

/// What the streaming coders get at a time.
const PIECE: usize = 8 << 10;

/// A photograph and a screenshot in grey: real ones under `IMGZ_DATA`, or else our own samples.
fn pictures() -> [(&'static str, GrayImage); 2] {
    let open = |real: &str, own: &str| match std::env::var("IMGZ_DATA") {
        Ok(data) => image::open(format!("{data}/corpus/{real}")),
        Err(_) => image::open(format!("{}/../corpus/samples/{own}", env!("CARGO_MANIFEST_DIR"))),
    };
    [
        ("photo", open("photo/kodim04.png", "landscape.ppm")),
        ("screen", open("screen/codec_wiki.png", "chart.ppm")),
    ]
    .map(|(name, image)| (name, image.expect("the picture is there").into_luma8()))
}

fn time<T>(group: &mut Group, name: &str, mut work: impl FnMut() -> T) {
    group.bench_function(name, |timer| timer.iter(&mut work));
}

fn lzw(group: &mut Group, picture: &GrayImage) {
    let (bytes, dialect) = (picture.as_raw(), Dialect::gif(8).unwrap());
    let (mut stream, mut out) = (Vec::new(), vec![0; bytes.len()]);
    let their_encoder = || weezl::encode::Encoder::new(BitOrder::Lsb, 8);
    let their_decoder = || weezl::decode::Decoder::new(BitOrder::Lsb, 8);
    time(group, "encode/imgz", || (stream.clear(), imgz_lzw::encode(bytes, dialect, &mut stream)));
    time(group, "encode/weezl", || {
        (stream.clear(), their_encoder().into_vec(&mut stream).encode_all(bytes))
    });
    time(group, "write/imgz", || {
        let mut writer = imgz_lzw::Writer::new(std::io::sink(), dialect);
        bytes.chunks(PIECE).try_for_each(|piece| writer.write_all(piece)).and(writer.finish())
    });
    time(group, "write/weezl", || {
        let pieces = std::io::BufReader::with_capacity(PIECE, &bytes[..]);
        their_encoder().into_stream(std::io::sink()).encode_all(pieces)
    });
    let stream = their_encoder().encode(bytes).unwrap();
    time(group, "decode/imgz", || imgz_lzw::decode(&stream, dialect, &mut out));
    time(group, "decode/weezl", || {
        let (mut decoder, mut read, mut written) = (their_decoder(), 0, 0);
        while !decoder.has_ended() {
            let step = decoder.decode_bytes(&stream[read..], &mut out[written..]);
            (read, written) = (read + step.consumed_in, written + step.consumed_out);
        }
    });
    time(group, "read/imgz", || {
        let mut reader = imgz_lzw::Reader::new(&stream[..], dialect);
        while reader.read(&mut out[..PIECE]).unwrap() > 0 {}
    });
    time(group, "read/weezl", || {
        let (mut decoder, mut read) = (their_decoder(), 0);
        while !decoder.has_ended() {
            read += decoder.decode_bytes(&stream[read..], &mut out[..PIECE]).consumed_in;
        }
    });
}

fn lz77(group: &mut Group, picture: &GrayImage) {
    let bytes = picture.as_raw();
    let (ours, theirs) = (imgz_lz77::compress(bytes), lz4_flex::block::compress(bytes));
    println!("lz77: {} bytes, and {} from lz4_flex", ours.len(), theirs.len());
    time(group, "encode/imgz", || imgz_lz77::compress(bytes));
    time(group, "encode/lz4_flex", || lz4_flex::block::compress(bytes));
    time(group, "decode/imgz", || imgz_lz77::decompress(&ours, bytes.len()).unwrap());
    time(group, "decode/lz4_flex", || lz4_flex::block::decompress(&theirs, bytes.len()).unwrap());
}

fn lz2d(group: &mut Group, picture: &GrayImage) {
    let compress = || {
        imgz_lz2d::compress(picture, picture.width() as usize, &Params::new(Preset::Graphic))
            .unwrap()
    };
    let to_png = || {
        let mut png = Cursor::new(Vec::new());
        picture.write_to(&mut png, ImageFormat::Png).map(|()| png.into_inner()).unwrap()
    };
    let (ours, theirs) = (compress(), to_png());
    println!("lz2d: {} bytes, and {} from png", ours.len(), theirs.len());
    time(group, "encode/imgz", compress);
    time(group, "encode/png", to_png);
    time(group, "decode/imgz", || imgz_lz2d::decompress(&ours, usize::MAX).unwrap());
    time(group, "decode/png", || image::load_from_memory(&theirs).unwrap());
}

/// Both coders count the symbols and build their tables within the time.
fn entropy(group: &mut Group, picture: &GrayImage) {
    let errors: Vec<u8> = picture.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
    let count = || {
        let mut counts = [0u32; 256];
        errors.iter().for_each(|&error| counts[usize::from(error)] += 1);
        counts.map(f64::from)
    };
    let model =
        |counts: &[f64]| Categorical::from_floating_point_probabilities_fast(counts, None).unwrap();
    let their_encode = || {
        let mut coder = DefaultAnsCoder::new();
        coder
            .encode_iid_symbols_reverse(
                errors.iter().map(|&error| usize::from(error)),
                model(&count()).as_view(),
            )
            .unwrap();
        coder.into_compressed().unwrap()
    };
    let our_encode = |encode: fn(&[u8], &mut Vec<u8>)| {
        let mut code = Vec::new();
        encode(&errors, &mut code);
        code
    };
    let (ours, by_huffman, theirs) =
        (our_encode(rans::encode_bytes), our_encode(huffman::encode_bytes), their_encode());
    println!(
        "rANS: {} bytes, and {} from constriction without its table",
        ours.len(),
        4 * theirs.len()
    );
    time(group, "encode/imgz", || our_encode(rans::encode_bytes));
    time(group, "encode/imgz-huffman", || our_encode(huffman::encode_bytes));
    time(group, "encode/constriction", their_encode);
    let (counts, mut out) = (count(), vec![0; errors.len()]);
    time(group, "decode/imgz", || rans::decode_bytes(&ours, &mut out).unwrap().len());
    time(group, "decode/imgz-huffman", || {
        huffman::decode_bytes(&by_huffman, &mut out).unwrap().len()
    });
    time(group, "decode/constriction", || {
        let (mut coder, model) =
            (DefaultAnsCoder::from_compressed(theirs.clone()).unwrap(), model(&counts));
        out.iter_mut().for_each(|byte| *byte = coder.decode_symbol(model.as_view()).unwrap() as u8);
    });
}

fn bwt(group: &mut Group, picture: &GrayImage) {
    time(group, "sort/imgz", || imgz_bwt::forward(picture, &mut Vec::new()));
    time(group, "sort/divsufsort", || {
        divsufsort::sort_in_place(picture, &mut vec![0; picture.len()])
    });
}

/// Each byte is written in as many bits as its own low three say.
fn bits(group: &mut Group, picture: &GrayImage) {
    let fields =
        || picture.iter().map(|&byte| (u32::from(byte >> (7 - byte % 8)), u32::from(byte % 8) + 1));
    let write = || {
        let mut bytes = Vec::new();
        let mut writer = WordWriter::new(&mut bytes);
        fields().for_each(|(value, count)| writer.write(value, count));
        writer.finish();
        bytes
    };
    time(group, "write/imgz", write);
    time(group, "write/bitstream-io", || {
        let mut writer = bitstream_io::BitWriter::<_, LittleEndian>::new(Vec::new());
        fields().for_each(|(value, count)| writer.write_var(count, value).unwrap());
        writer
    });
    let bytes = write();
    time(group, "read/imgz", || {
        let mut reader = WordReader::new(black_box(&bytes));
        fields().fold(0, |all, (_, count)| all ^ reader.read(count))
    });
    time(group, "read/bitstream-io", || {
        let mut reader = bitstream_io::BitReader::<_, LittleEndian>::new(black_box(&bytes[..]));
        fields().fold(0, |all, (_, count)| all ^ reader.read_var::<u32>(count).unwrap())
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let stages: [(&str, Stage); 6] = [
        ("lzw", lzw),
        ("lz77", lz77),
        ("lz2d", lz2d),
        ("entropy", entropy),
        ("bwt", bwt),
        ("bits", bits),
    ];
    for (kind, picture) in pictures() {
        for (name, stage) in stages {
            let mut group = criterion.benchmark_group(format!("{name}/{kind}"));
            stage(group.throughput(Throughput::Bytes(picture.len() as u64)), &picture);
        }
    }
    criterion.final_summary();
}
