//! Each reader against its writer, known bytes, and what must be refused.

use imgz_bits::{
    BitReader, BitWriter, BitsError, ByteReader, WordReader, WordWriter, write_varint,
};

#[test]
fn varints_are_leb128_in_the_shortest_form() {
    let longest = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1];
    for (value, bytes) in
        [(0, &[0][..]), (127, &[127]), (624_485, &[0xe5, 0x8e, 0x26]), (u64::MAX, &longest)]
    {
        let mut written = Vec::new();
        write_varint(&mut written, value);
        assert_eq!(written, bytes);
        assert_eq!(ByteReader::new(bytes).varint(), Ok(value));
    }
    assert_eq!(ByteReader::new(&[0x80, 0]).varint(), Err(BitsError::Malformed));
    assert_eq!(ByteReader::new(&[0xff; 11]).varint(), Err(BitsError::Malformed));
    assert_eq!(ByteReader::new(&[0x80]).varint(), Err(BitsError::Truncated));
    assert_eq!(ByteReader::new(&[3, 1, 2]).sized_bytes(), Err(BitsError::Truncated));
}

#[test]
fn exp_golomb_codes_cover_the_whole_range() {
    let mut bytes = Vec::new();
    let mut writer = BitWriter::new(&mut bytes);
    [0, 1, 2, 3].into_iter().for_each(|value| writer.write_unsigned(value, 0));
    writer.finish();
    assert_eq!(bytes, [0b1010_0110, 0b0100_0000]);

    for order in [0, 3, 31] {
        let (values, mut bytes) = ([0, -1, 77, i32::MAX, i32::MIN], Vec::new());
        let mut writer = BitWriter::new(&mut bytes);
        values.into_iter().for_each(|value| writer.write_signed(value, order));
        writer.finish();
        let mut reader = BitReader::new(&bytes);
        assert_eq!(values.map(|_| reader.read_signed(order)), values.map(Ok));
        assert_eq!(reader.finish(), Ok(&[][..]));
    }
    assert_eq!(BitReader::new(&[0; 9]).read_unsigned(0), Err(BitsError::Malformed));
}

#[test]
fn words_go_lowest_bit_first() {
    let (fields, mut bytes) = ([(5, 3), (0, 0), (u32::MAX, 32), (0, 7), (1, 1)], Vec::new());
    let mut writer = WordWriter::new(&mut bytes);
    fields.into_iter().for_each(|(value, count)| writer.write(value, count));
    assert_eq!(writer.position(), 43);
    writer.finish();
    assert_eq!(bytes, [0xfd, 0xff, 0xff, 0xff, 0x07, 0x04]);
    let mut reader = WordReader::new(&bytes);
    assert_eq!(fields.map(|(_, count)| (reader.read(count), count)), fields);
    assert_eq!(reader.clone().finish(), Ok(&[][..]));
    assert_eq!(reader.read(6), 0);
    assert_eq!(reader.finish(), Err(BitsError::Truncated));
}

#[test]
fn padding_must_be_zero() {
    let mut fields = BitReader::new(&[0x81]);
    assert_eq!((fields.read_bit(), fields.finish()), (Ok(true), Err(BitsError::Malformed)));
    let mut words = WordReader::new(&[0x81]);
    assert_eq!((words.read(1), words.finish()), (1, Err(BitsError::Malformed)));
}
