//! An error bound holds for any samples. The input is a shape, a picture, a bound and a patch.
#![no_main]

use imgz::{EncodeOptions, Level, SampleType, View};
use imgz_fuzz::{seeds, tile};
use imgz_recast::number::{Number, numbers};
use imgz_recast::with_number;

/// The difference is taken in wide integers or in doubles, and not as the encoder takes it.
fn check<T: Number>(
    sample_type: SampleType,
    source: &[u8],
    decoded: &[u8],
    most: impl Fn(f64) -> f64,
) {
    for (was, is) in
        numbers::<T>(source).zip(numbers::<T>(decoded)).filter(|(was, is)| was.bits() != is.bits())
    {
        let sign = u64::from(sample_type.is_signed()) << (8 * T::SIZE - 1);
        let is_near = match sample_type.is_float() {
            true => (was.to_f64() - is.to_f64()).abs() <= most(was.to_f64()),
            false => (was.bits() ^ sign).abs_diff(is.bits() ^ sign) <= most(0.0) as u64,
        };
        assert!(is_near && was.to_f64().is_finite() && was.to_f64() != 7.0);
    }
}

fn inputs() -> Vec<Vec<u8>> {
    let input = |n: u8| {
        [
            [30, 20, 1 + n % 2, 1 + n % 3, n % 11, n % 9, 9, n].as_slice(),
            &(0.3 * f64::from(n)).to_le_bytes(),
        ]
        .concat()
    };
    (1..=255).map(input).collect()
}

libfuzzer_sys::fuzz_target!(init: seeds::sow(inputs), |input: &[u8]| {
    let Some((&head, [kind, gap, mode, rest @ ..])) = input.split_first_chunk() else { return };
    let Some((&most, patch)) = rest.split_first_chunk() else { return };
    let Some(shape) = tile::shape(head).filter(|&shape| tile::words(shape) <= 8 << 10) else { return };
    let (most, source) = (f64::from_le_bytes(most).abs(), tile::patched(shape, *kind, *gap, patch));
    let bits = (mode % 8 == 7 && shape.sample_type().is_float()).then_some(mode / 8);
    let options = EncodeOptions::default().with_level(Level::new(1 + mode % 4).unwrap());
    let options = options.with_exact([7.0]).with_stable_rewrites(mode % 3 == 0).with_max_error(most);
    let (options, mut samples) = (bits.into_iter().fold(options, EncodeOptions::with_keep_bits), source.clone());
    for _ in 0..=usize::from(mode % 3 == 0) {
        let Ok(stream) = imgz::encode(View::packed(&samples, shape).unwrap(), &options) else {
            return assert!(!most.is_finite());
        };
        samples = imgz::decode(&stream, &Default::default()).unwrap().into_bytes();
        let most = |value: f64| bits.map_or(most, |bits| value.abs() / (2u64 << bits) as f64);
        with_number!(shape.sample_type(), T => check::<T>(shape.sample_type(), &source, &samples, most));
    }
});
