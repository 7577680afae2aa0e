/// How hard the encoder works.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Params {
    /// Whether to write the quick form wherever it does well.
    pub(crate) is_quick: bool,
    pub(crate) effort: Effort,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Effort {
    /// Pairs of taps in the plane itself: in a tile of one component, and in one of several.
    pub own_taps: [usize; 2],
    /// Pairs of taps in each plane that it refers to.
    pub reference_taps: usize,
    /// The most predictors to choose between.
    pub classes: usize,
    /// Rounds of fitting, and how thinly each round samples the tile.
    pub rounds: usize,
    pub fit_thinning: usize,
    /// One in how many steps the choice of predictor, and the tables, are judged by.
    pub choice_thinning: usize,
    pub count_thinning: usize,
    /// Whether the last percent is worth slower decoding.
    pub is_thorough: bool,
}

impl Params {
    /// An effort from 1, the fastest, to 6, the densest. Other values mean the nearer end.
    pub fn level(level: u8) -> Self {
        #[rustfmt::skip]
        let [grey, colour, reference_taps, classes, rounds, fit_thinning, choice_thinning, count_thinning] = match level {
            ..=2 => [ 4, 3, 4,  1, 1, 64, 8, 7],
            3 =>    [ 7, 3, 4,  4, 3, 80, 2, 5],
            4 =>    [ 9, 4, 5,  8, 4, 40, 2, 3],
            5 =>    [10, 5, 6,  8, 5, 24, 1, 1],
            6.. =>  [12, 6, 6, 20, 7, 12, 1, 1],
        };
        let own_taps = [grey, colour];
        let effort = Effort {
            own_taps,
            reference_taps,
            classes,
            rounds,
            fit_thinning,
            choice_thinning,
            count_thinning,
            is_thorough: level > 3,
        };
        Self { is_quick: level <= 1, effort }
    }
}
