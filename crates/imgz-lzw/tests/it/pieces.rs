//! The result does not depend on how input and output are cut.

use imgz_lzw::{
    BitOrder, CodeWriter, Decoder, Dialect, Encoder, Ending, LzwError, decode, decode_to_vec,
    encode,
};

use crate::walk;

/// The symbols, and how the stream ended after how many bytes.
fn decode_in_pieces(
    stream: &[u8],
    dialect: Dialect,
    piece: usize,
    room: usize,
) -> (Vec<u8>, Result<(Ending, usize), LzwError>) {
    let (mut decoder, mut symbols, mut out, mut read) =
        (Decoder::new(dialect), Vec::new(), vec![0; room], 0);
    loop {
        let step = match decoder.decode(&stream[read..stream.len().min(read + piece)], &mut out) {
            Ok(step) => step,
            Err(error) => return (symbols, Err(error)),
        };
        symbols.extend_from_slice(&out[..step.written()]);
        read += step.read();
        if step.ending() == Ending::EndCode
            || step.ending() == Ending::InputEnded && read == stream.len()
        {
            return (symbols, Ok((step.ending(), read)));
        }
    }
}

#[test]
fn any_cuts_give_the_same_stream_and_the_same_symbols() {
    let dialects =
        [(Dialect::gif(2).unwrap(), 4), (Dialect::gif(8).unwrap(), 256), (Dialect::TIFF, 256)];
    for ((dialect, alphabet), order) in dialects
        .into_iter()
        .flat_map(|dialect| [(dialect, BitOrder::LowFirst), (dialect, BitOrder::HighFirst)])
    {
        let dialect = dialect.with_bit_order(order);
        for symbols in [vec![], walk(30_000, alphabet, 100, 1), walk(400_000, alphabet, 1, 900)] {
            let mut stream = Vec::new();
            encode(&symbols, dialect, &mut stream).unwrap();
            let followed = [&stream[..], b"more"].concat();
            for (piece, room) in [(1, 7), (2, 100_000), (3, 1), (1000, 999), (usize::MAX / 2, 5000)]
            {
                let (mut encoder, mut again) = (Encoder::new(dialect), Vec::new());
                symbols.chunks(piece).for_each(|part| encoder.encode(part, &mut again).unwrap());
                encoder.finish(&mut again);
                assert!(again == stream);
                assert!(
                    decode_in_pieces(&followed, dialect, piece, room)
                        == (symbols.clone(), Ok((Ending::EndCode, stream.len())))
                );
            }
        }
    }
}

#[test]
fn the_other_bit_order_agrees_with_weezl() {
    let (symbols, mut stream) = (walk(20_000, 256, 3, 2), Vec::new());
    encode(&symbols, Dialect::gif(8).unwrap().with_bit_order(BitOrder::HighFirst), &mut stream)
        .unwrap();
    assert_eq!(
        weezl::decode::Decoder::new(weezl::BitOrder::Msb, 8).decode(&stream).unwrap(),
        symbols
    );
}

#[test]
fn a_full_table_and_damage_decode_in_pieces_as_whole() {
    let (dialect, mut stream) = (Dialect::gif(2).unwrap(), Vec::new());
    let mut writer = CodeWriter::new(dialect, &mut stream);
    (0..9000).for_each(|n: u32| {
        writer.write(if n < 4 { n } else { 6 + n * n % (n - 1).min(4090) } as u16)
    });
    writer.finish();
    for bit in (0..600).step_by(7).chain([8 * stream.len() - 1]) {
        let (mut damaged, mut whole) = (stream.clone(), vec![0; 1 << 20]);
        damaged[bit / 8] ^= 1 << (bit % 8);
        let (symbols, outcome) = decode_in_pieces(&damaged, dialect, 11, 300);
        assert_eq!(
            outcome.map(|(ending, _)| ending),
            decode(&damaged, dialect, &mut whole).map(|step| step.ending())
        );
        assert!(whole.starts_with(&symbols));
    }
}

#[test]
fn a_vec_grows_only_to_its_limit() {
    let (symbols, mut stream, mut out) = (walk(100_000, 256, 1, 50), Vec::new(), vec![9]);
    encode(&symbols, Dialect::TIFF, &mut stream).unwrap();
    assert_eq!(
        decode_to_vec(&stream, Dialect::TIFF, 99_999, &mut out),
        Err(LzwError::Limit(99_999))
    );
    assert_eq!(
        decode_to_vec(&stream, Dialect::TIFF, 100_000, &mut out).unwrap().ending(),
        Ending::EndCode
    );
    assert!(out[0] == 9 && out[1..] == symbols);
}

#[cfg(feature = "std")]
#[test]
fn a_reader_stops_at_the_end_code_and_misses_it() {
    use std::io::{ErrorKind, Read, Write};
    let (symbols, mut writer) =
        (walk(200_000, 256, 9, 2), imgz_lzw::Writer::new(Vec::new(), Dialect::TIFF));
    writer.write_all(&symbols).unwrap();
    let stream = [&writer.finish().unwrap()[..], b"more"].concat();
    let (mut reader, mut out) = (imgz_lzw::Reader::new(&stream[..], Dialect::TIFF), Vec::new());
    reader.read_to_end(&mut out).unwrap();
    assert!(out == symbols && reader.into_inner() == b"more");
    let cut = imgz_lzw::Reader::new(&stream[..999], Dialect::TIFF).read_to_end(&mut out);
    assert_eq!(cut.unwrap_err().kind(), ErrorKind::UnexpectedEof);
}
