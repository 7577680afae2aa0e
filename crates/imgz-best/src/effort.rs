//! What the models of efforts 1 and 2 consist of. These numbers are part of the stored format.

/// One least-squares predictor.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    /// Its taps, in eights: 1 to 4.
    pub eights: usize,
    /// It is refitted after this many columns, a power of two.
    pub block: usize,
    /// What a sample's importance is multiplied by for each block to the side, and each row up.
    pub sideways: f32,
    pub upwards: f32,
    /// Steps of the conjugate gradient method for each fit.
    pub steps: usize,
}

#[derive(Debug)]
pub struct Effort {
    /// From the widest.
    pub windows: &'static [Window],
    /// How many of the contexts' tables take part, and the most entries they share, as a power of 2.
    pub tables: usize,
    pub table_bits: u32,
}

const fn window(eights: usize, block: usize, sideways: f32, upwards: f32, steps: usize) -> Window {
    Window { eights, block, sideways, upwards, steps }
}

#[rustfmt::skip]
pub static EFFORTS: [Effort; 2] = [
    Effort { tables: 6, table_bits: 19, windows: &[
        window(3, 16, 0.5, 0.92, 4),
        window(1, 2, 0.6, 0.7, 3),
    ] },
    Effort { tables: 10, table_bits: 20, windows: &[
        window(4, 16, 0.6, 0.94, 7),
        window(2, 4, 0.6, 0.8, 4),
        window(1, 1, 0.7, 0.6, 3),
    ] },
];
