//! What each effort's model consists of. These numbers are part of the stored format.

/// One least-squares predictor.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    /// Its taps, in eights: 1, 2, 3, 4 or 6.
    pub eights: usize,
    /// It is refitted after this many columns, a power of two.
    pub block: usize,
    /// What a sample's importance is multiplied by for each block to the side, and each row up.
    pub sideways: f32,
    pub upwards: f32,
    /// Steps of the conjugate gradient method for each fit.
    pub steps: usize,
    /// How strongly weights are pulled to zero.
    pub ridge: f32,
}

#[derive(Debug)]
pub struct Effort {
    /// From the widest.
    pub windows: &'static [Window],
    /// How many of the contexts' tables take part, and the most entries they share, as a power of 2.
    pub tables: usize,
    pub table_bits: u32,
    /// Whether the scale's estimate has a hidden layer.
    pub is_deep: bool,
}

const fn window(
    eights: usize,
    block: usize,
    sideways: f32,
    upwards: f32,
    steps: usize,
    ridge: f32,
) -> Window {
    Window { eights, block, sideways, upwards, steps, ridge }
}

pub static EFFORTS: [Effort; 3] = [
    Effort {
        windows: &[window(2, 8, 0.5, 0.88, 3, 2.0)],
        tables: 5,
        table_bits: 16,
        is_deep: false,
    },
    Effort {
        windows: &[window(4, 16, 0.6, 0.93, 4, 2.0), window(2, 4, 0.5, 0.8, 3, 2.0)],
        tables: 8,
        table_bits: 18,
        is_deep: true,
    },
    Effort {
        windows: &[
            window(6, 16, 0.7, 0.96, 6, 2.0),
            window(3, 4, 0.65, 0.86, 4, 2.0),
            window(1, 1, 0.7, 0.7, 3, 2.0),
        ],
        tables: 12,
        table_bits: 20,
        is_deep: true,
    },
];
