//! The coders, checked against weezl.

mod lossy;
mod pieces;
mod plain;

/// A random walk over `alphabet` symbols that moves by up to `step`, once in `calm` symbols.
fn walk(len: usize, alphabet: u32, step: u32, calm: u32) -> Vec<u8> {
    let (mut state, mut symbol) = (0x2545_F491_4F6C_DD1Du64, 0);
    let next = |_| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        if ((state >> 20) as u32 & 0xFFFF).is_multiple_of(calm) {
            symbol = (symbol + alphabet * step + (state >> 40) as u32 % (2 * step + 1) - step)
                % alphabet;
        }
        symbol as u8
    };
    (0..len).map(next).collect()
}
