//! Any JPEG that is modelled comes back, and any coded stream is survived.
#![no_main]

use imgz_fuzz::seeds;
use imgz_jpeg::{Error, Options, decode, decoded_len, encode};

const LIMIT: usize = 64 << 10;

libfuzzer_sys::fuzz_target!(init: seeds::sow(|| seeds::golden("jpeg")), |input: &[u8]| {
    let options = Options::default().with_level([1, 1, 3, 9][input.len() % 4]);
    match encode(input, &options) {
        Ok(coded) => assert!(decode(&coded, &options).unwrap() == input),
        Err(error) => assert_ne!(error, Error::NotRebuilt),
    }
    if let Ok(len @ ..LIMIT) = decoded_len(input) {
        assert!(decode(input, &options).ok().is_none_or(|bytes| bytes.len() == len));
    }
});
