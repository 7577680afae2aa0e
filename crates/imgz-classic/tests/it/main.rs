//! Every variant of every method, on seeded random images of every kind.

use imgz_classic::{ClassicError, Method, decode, encode, preview};
use imgz_lzw::planar::Variant;
use imgz_raster::{SampleType, Shape};

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    /// A ramp through zero, with noise of any strength from none to all bits.
    fn image(&mut self) -> (Shape, Vec<u8>) {
        use SampleType::*;
        let kind = [U8, U8, I8, U16, U16, I16, F16, I32, F32, U64][self.below(10)];
        let shape = Shape::new(1 + self.below(30), 1 + self.below(20), 1 + self.below(3), kind);
        let shape = shape.unwrap().with_frames(1 + self.below(5) / 4).unwrap();
        let (noise, start) = (1 << self.below(20), self.below(2) as i64 * -40);
        let mut samples = Vec::new();
        for i in 0..shape.byte_len() / kind.size() {
            let value = start + (i / 9 + self.below(noise)) as i64;
            samples.extend(&value.to_le_bytes()[..kind.size()]);
        }
        (shape, samples)
    }
}

fn variants() -> Vec<String> {
    let mut all: Vec<String> = Method::all().map(|method| method.to_string()).collect();
    for predictor in imgz_predict::Named::ALL {
        for method in ["nagumo", "daaboul", "cooper", "xor-huffman", "lz77"] {
            all.push(format!("{method}:predictor={}", predictor.name()));
        }
    }
    for side in (0..=8).map(|i| 1 << i) {
        all.extend(["line", "block", "rows"].map(|part| format!("daaboul:{part}={side}")));
    }
    for mapping in imgz_residual::Named::ALL.iter().map(|mapping| mapping.name()) {
        all.push(format!("xor-huffman:residual={mapping}"));
        for (lzw, on) in Variant::ALL.iter().flat_map(|lzw| [(lzw, "off"), (lzw, "on")]) {
            all.push(format!("cooper:lzw={lzw},residual={mapping},bwt={on},colour={on}"));
        }
    }
    for preset in ["natural", "geographic", "graphic", "medical", "auto"] {
        all.extend(
            ["fast", "full"].map(|search| format!("gs2dlz:preset={preset},search={search}")),
        );
    }
    let seven = "search-width=9,search-height=2,threshold=900,min-match-size=3,max-mse=5000.5";
    all.push(format!("gs2dlz:{seven},no-match-block-width=1,no-match-block-height=7"));
    all.push("lz77:window=3,lookahead=2".into());
    all
}

fn payload(method: &str, shape: Shape, samples: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    encode(shape, samples, &method.parse().unwrap(), &mut payload).unwrap();
    payload
}

#[test]
fn every_variant_round_trips() {
    let mut random = Random(1);
    for method in variants() {
        assert_eq!(method.parse::<Method>().unwrap().to_string(), method);
        for _ in 0..8 {
            let (shape, samples) = random.image();
            let mut decoded = vec![0; samples.len()];
            decode(&payload(&method, shape, &samples), shape, &mut decoded).unwrap();
            assert!(decoded == samples, "{method} on {shape:?}");
        }
    }
}

#[test]
fn a_wrong_length_is_refused_and_other_damage_is_survived() {
    let mut random = Random(2);
    for method in variants() {
        let (shape, mut samples) = random.image();
        let right = payload(&method, shape, &samples);
        assert!(decode(&right[..random.below(right.len())], shape, &mut samples).is_err());
        assert!(decode(&[&right[..], &[0]].concat(), shape, &mut samples).is_err());
        for _ in 0..20 {
            let mut wrong = right.clone();
            let reach = 1 + random.below(wrong.len());
            wrong[random.below(reach)] = random.below(256) as u8;
            assert_ne!(decode(&wrong, shape, &mut samples), Err(ClassicError::BufferSize));
        }
    }
}

#[test]
fn the_first_part_decodes_alone() {
    // The thesis's example: 3987 has twelve bits, and its parts are 249 and 3.
    let shape = Shape::new(2, 1, 1, SampleType::U16).unwrap();
    let whole = payload("cooper", shape, [3987u16, 16].map(u16::to_le_bytes).as_flattened());
    let mut decoded = [0; 4];
    let first_part = &whole[..whole.len() - 4];
    assert!(decode(first_part, shape, &mut decoded).is_err());
    preview(first_part, shape, &mut decoded).unwrap();
    assert_eq!(decoded, [249 * 16 + 8u16, 16 + 8].map(u16::to_le_bytes).as_flattened());
}

#[test]
fn prediction_across_channels_pays_where_channels_agree() {
    let (mut random, shape) = (Random(3), Shape::new(64, 64, 3, SampleType::U8).unwrap());
    let samples: Vec<u8> = (0..64 * 64).flat_map(|_| [random.below(200) as u8; 3]).collect();
    let size = |method| payload(method, shape, &samples).len();
    assert!(2 * size("cooper") < size("cooper:colour=off"));
}

#[test]
fn a_wrong_name_or_value_lists_the_right_ones() {
    for (text, expected) in [
        ("lzma", "nagumo, daaboul, gs2dlz, cooper"),
        ("daaboul:size=3", "block, rows, line, predictor"),
        ("daaboul:", "block, rows, line, predictor"),
        ("daaboul:block=0", "1 to 4096"),
        ("daaboul:block=4,line=4", "only one of"),
        ("cooper:lzw=adaptive3", "adaptive1, adaptive4, adaptive8"),
        ("cooper:bwt", "off, on"),
        ("cooper:bwt=on,bwt=on", "twice"),
        ("gs2dlz:max-mse=2.55", "steps of 0.1"),
        ("gs2dlz:max-mse=", "steps of 0.1"),
        ("\x1b[2J", "\\u{1b}"),
    ] {
        let message = text.parse::<Method>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
