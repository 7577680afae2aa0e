//! The transform against its definition.

use imgz_bwt::{forward, inverse};

#[test]
fn the_example_of_coopers_tables_4_10_to_4_13() {
    let mut sorted = Vec::new();
    let marker = forward(&[1, 3, 1, 7, 1, 3, 1, 1, 3, 1, 7, 1, 3, 1], &mut sorted).unwrap();
    assert_eq!((sorted, marker), (vec![1, 3, 3, 7, 7, 1, 3, 3, 1, 1, 1, 1, 1, 1], 6));
}

/// Every string of up to ten bits, with every marker: the inverse takes exactly the transforms.
#[test]
fn the_inverse_accepts_transforms_and_nothing_else() {
    for len in 0..=10 {
        let mut accepted = 0;
        for (bits, marker) in (0..1u32 << len).flat_map(|b| (0..len + 2).map(move |m| (b, m))) {
            let sorted: Vec<u8> = (0..len).map(|at| (bits >> at & 1) as u8 * 255).collect();
            let (mut data, mut again) = (vec![0; len], Vec::new());
            if inverse(&sorted, marker, &mut data).is_ok() {
                assert_eq!(forward(&data, &mut again), Ok(marker));
                assert_eq!(again, sorted);
                accepted += 1;
            }
        }
        assert_eq!(accepted, 1 << len);
    }
}
